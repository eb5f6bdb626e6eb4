// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * What the sensor sees: a grey wall with a patch in three corners, each a quarter of the width and
 * height. Upright, red is at the top left, green at the top right and blue at the bottom right.
 * With only red and blue, a half turn and a wrong Bayer order would hide each other.
 *
 * An emulated processor is too slow to draw every pixel. The picture is three bands of like rows,
 * so a few rows are drawn for each band and copied over the rest.
 */
#include <linux/hash.h>
#include <linux/minmax.h>
#include <linux/prandom.h>
#include <linux/string.h>
#include <media/mipi-csi2.h>

#include "board.h"

#define MAX_WIDTH 4096
/* With noise, each row is a random one of so many. */
#define NOISY_ROW_CHOICES 8

enum band { TOP, MIDDLE, BOTTOM, BANDS };
enum channel { RED, GREEN, BLUE, CHANNELS };
enum surface { WALL, RED_PATCH, GREEN_PATCH, BLUE_PATCH, SURFACES };

/* In 256ths of the wall's green. As under daylight, a sensor sees grey as greenish. */
static const u16 responses[SURFACES][CHANNELS] = {
	[WALL] = { 140, 256, 150 },
	[RED_PATCH] = { 280, 80, 40 },
	[GREEN_PATCH] = { 40, 300, 50 },
	[BLUE_PATCH] = { 40, 100, 300 },
};

/* The left and right ends of each band, upright. */
static const enum surface band_ends[BANDS][2] = {
	[TOP] = { RED_PATCH, GREEN_PATCH },
	[MIDDLE] = { WALL, WALL },
	[BOTTOM] = { WALL, BLUE_PATCH },
};

static u16 samples[MAX_WIDTH];
static u8 rows[2][NOISY_ROW_CHOICES][sizeof(samples)];
static struct rnd_state random_state;

static enum surface surface_at(const struct frame *frame, enum band band, u32 x)
{
	u32 flips = frame->flips ^ (settings.rotation == 180 ? FLIP_HORIZONTAL | FLIP_VERTICAL : 0);
	bool is_right = x >= frame->width - frame->width / 4;

	if (x >= frame->width / 4 && !is_right)
		return WALL;
	return band_ends[flips & FLIP_VERTICAL ? BOTTOM - band : band]
			[flips & FLIP_HORIZONTAL ? !is_right : is_right];
}

static enum channel channel_at(const struct frame *frame, u32 x, u32 y)
{
	bool in_blue_column = (x & 1) != !!(frame->order & FLIP_HORIZONTAL);
	bool in_blue_row = (y & 1) != !!(frame->order & FLIP_VERTICAL);

	return settings.mono ? GREEN : in_blue_column + in_blue_row;
}

/* The sum of four random bytes is nearly normal, with a mean of 510 and a deviation of 148. */
static int noise(void)
{
	u32 bytes = prandom_u32_state(&random_state);
	int sum = (bytes & 255) + (bytes >> 8 & 255) + (bytes >> 16 & 255) + (bytes >> 24);

	return (sum - 510) * settings.noise / 148;
}

static void draw_samples(const struct frame *frame, enum band band, u32 y)
{
	u32 spare_bits = 16 - frame->bit_depth;

	for (u32 x = 0; x < frame->width; x++) {
		u32 response = responses[surface_at(frame, band, x)][channel_at(frame, x, y)];
		s64 level = sensor->black_level + frame->wall_level * response / 256;

		if (settings.noise)
			level += noise();
		/* Cutting the spare bits off would make every frame half a step too dark. */
		level += 1 << (spare_bits - 1);
		samples[x] = clamp_t(s64, level, 0, U16_MAX) >> spare_bits;
	}
}

/* CSI-2 sends the high bytes of a group of samples, and then one byte with all their low bits. */
static void pack_samples(const struct frame *frame, u8 *to)
{
	u32 low_bits = frame->bit_depth - 8;
	u32 group_size = low_bits ? 8 / low_bits : 1;

	for (u32 x = 0; x < frame->width; x += group_size) {
		u8 low_byte = 0;

		for (u32 i = 0; i < group_size; i++) {
			*to++ = samples[x + i] >> low_bits;
			low_byte |= (samples[x + i] & (BIT(low_bits) - 1)) << (i * low_bits);
		}
		if (low_bits)
			*to++ = low_byte;
	}
}

static void store_band(const struct frame *frame, const struct dma_target *target, enum band band)
{
	const u32 edges[] = { 0, frame->height / 4, frame->height - frame->height / 4, frame->height };
	u32 row_bytes = frame->width * (target->is_unpacked ? 16 : frame->bit_depth) / 8;
	u32 choices = settings.noise ? NOISY_ROW_CHOICES : 1;

	for (u32 parity = 0; parity < 2; parity++) {
		for (u32 choice = 0; choice < choices; choice++) {
			draw_samples(frame, band, parity);
			if (target->is_unpacked)
				memcpy(rows[parity][choice], samples, row_bytes);
			else
				pack_samples(frame, rows[parity][choice]);
		}
	}
	for (u32 y = edges[band]; y < edges[band + 1]; y++) {
		u32 offset = y * target->stride_bytes;
		void *row = dma_pool_memory(target->bus_address + offset, row_bytes);

		/* Unicam's driver aims at a tiny buffer when it has no other. */
		if (!row || offset + row_bytes > target->size_bytes)
			return;
		memcpy(row, rows[y & 1][prandom_u32_state(&random_state) % choices], row_bytes);
	}
}

void scene_store(const struct frame *frame, const struct dma_target *target)
{
	/* RAW8, RAW10 and RAW12 have consecutive numbers. */
	u8 data_type = MIPI_CSI2_DT_RAW8 + (frame->bit_depth - 8) / 2;

	if (target->data_type != data_type || WARN_ON(frame->width > MAX_WIDTH))
		return;
	/* The generator keeps only 32 bits of its seed, and its first numbers follow them closely. */
	prandom_seed_state(&random_state, hash_64((u64)settings.noise_seed << 32 | frame->index, 32));
	for (enum band band = TOP; band < BANDS; band++)
		store_band(frame, target, band);
}
