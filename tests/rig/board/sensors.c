// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * What each sensor's registers mean. Addresses are those that the drivers write. Delays, gain laws
 * and black levels are libcamera's figures, so the rig assumes them and cannot prove them.
 */
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/unaligned.h>

#include "board.h"

u8 sensor_registers[U16_MAX + 1];

#define BYTE(address) sensor_registers[address]
#define BIG_16(address) get_unaligned_be16(&BYTE(address))
#define BIG_24(address) get_unaligned_be24(&BYTE(address))
#define LITTLE_16(address) get_unaligned_le16(&BYTE(address))
#define LITTLE_24(address) get_unaligned_le24(&BYTE(address))

static u64 gain_of_tenth_decibels(u32 tenths)
{
	const u64 step_q32 = 4344700673; /* 10 ^ (0.1 / 20), with 32 bits after the point */
	u64 gain_q32 = 1ull << 32;

	while (tenths--)
		gain_q32 = mul_u64_u64_shr(gain_q32, step_q32, 32);
	return mul_u64_u64_shr(gain_q32, MILLION, 32);
}

static void imx219_power_up(void)
{
	put_unaligned_be16(0x0219, &BYTE(0x0000)); /* The chip's identity */
}

static struct sensor_state imx219_read_state(void)
{
	return (struct sensor_state){
		.is_streaming = BYTE(0x0100),
		.width = BIG_16(0x016c),
		.height = BIG_16(0x016e),
		.bit_depth = BYTE(0x018d),
		.flips = BYTE(0x0172) & (FLIP_HORIZONTAL | FLIP_VERTICAL),
		/* The PLL divides by 3, multiplies, and divides by 5. Two pixels pass each tick. */
		.clock_hz = sensor->input_clock_hz / 3 * BIG_16(0x0306) / 5 * 2,
		.line_clocks = BIG_16(0x0162),
		.frame_lines = BIG_16(0x0160),
		.exposure_code = BIG_16(0x015a),
		.gain_code = BYTE(0x0157),
		.exposure_delay = 2,
		.gain_delay = 1,
		.frame_length_delay = 2,
	};
}

static int imx219_exposure_lines(u32 exposure_code, u32 frame_lines)
{
	return exposure_code;
}

static u64 imx219_gain_millionths(u32 gain_code)
{
	return 256 * MILLION / (256 - gain_code);
}

static void ov5647_power_up(void)
{
	put_unaligned_be16(0x5647, &BYTE(0x300a)); /* The chip's identity */
	BYTE(0x4202) = 0x0f; /* Frames are held back */
}

static struct sensor_state ov5647_read_state(void)
{
	return (struct sensor_state){
		.is_streaming = (BYTE(0x0100) & 1) && !BYTE(0x4202),
		.width = BIG_16(0x3808),
		.height = BIG_16(0x380a),
		.bit_depth = 10,
		/* Each mode has its own multiplier in the PLL, and the same dividers. */
		.clock_hz = (u64)sensor->input_clock_hz * BYTE(0x3036) / 30,
		.line_clocks = BIG_16(0x380c),
		.frame_lines = BIG_16(0x380e),
		.exposure_code = BIG_24(0x3500),
		.gain_code = BIG_16(0x350a),
		.exposure_delay = 2,
		.gain_delay = 2,
		.frame_length_delay = 2,
	};
}

static int ov5647_exposure_lines(u32 exposure_code, u32 frame_lines)
{
	return exposure_code / 16;
}

static u64 ov5647_gain_millionths(u32 gain_code)
{
	return gain_code * MILLION / 16;
}

static void imx296_power_up(void)
{
	put_unaligned_le16(settings.mono ? 0xca00 : 0x4a00, &BYTE(0x3148)); /* The chip's identity */
	BYTE(0x3000) = 1; /* In standby */
	BYTE(0x300a) = 1; /* Not started */
}

static struct sensor_state imx296_read_state(void)
{
	bool is_cropped = BYTE(0x3300);
	bool bins_columns = BYTE(0x300d) & 0x20, bins_rows = BYTE(0x300d) & 0x02;
	bool holds_gain_back = BYTE(0x3212) == 0x09;

	return (struct sensor_state){
		.is_streaming = !BYTE(0x3000) && !BYTE(0x300a),
		.width = (is_cropped ? LITTLE_16(0x3314) : 1456) >> bins_columns,
		.height = (is_cropped ? LITTLE_16(0x3316) : 1088) >> bins_rows,
		.bit_depth = 10,
		.clock_hz = 74250000,
		.line_clocks = LITTLE_16(0x3014),
		.frame_lines = LITTLE_24(0x3010),
		.exposure_code = LITTLE_24(0x308d),
		.gain_code = LITTLE_16(0x3204),
		.exposure_delay = 2,
		.gain_delay = holds_gain_back ? 2 : 1,
		.frame_length_delay = 2,
	};
}

/* The code is the line on which the exposure begins. It lasts until the frame's end. */
static int imx296_exposure_lines(u32 exposure_code, u32 frame_lines)
{
	return frame_lines - exposure_code;
}

static void imx290_power_up(void)
{
	BYTE(0x3000) = 1; /* In standby */
	BYTE(0x3002) = 1; /* Not started */
}

static struct sensor_state imx290_read_state(void)
{
	return (struct sensor_state){
		.is_streaming = !BYTE(0x3000) && !BYTE(0x3002),
		.width = LITTLE_16(0x3472),
		.height = LITTLE_16(0x3418),
		.bit_depth = BYTE(0x3005) ? 12 : 10,
		.flips = (BYTE(0x3007) & 2 ? FLIP_HORIZONTAL : 0) |
			 (BYTE(0x3007) & 1 ? FLIP_VERTICAL : 0),
		.clock_hz = 148500000,
		.line_clocks = LITTLE_16(0x301c),
		.frame_lines = LITTLE_24(0x3018),
		.exposure_code = LITTLE_24(0x3020),
		.gain_code = BYTE(0x3014),
		.exposure_delay = 2,
		.gain_delay = 2,
		.frame_length_delay = 2,
	};
}

/* The exposure begins on the line after the code's. */
static int imx290_exposure_lines(u32 exposure_code, u32 frame_lines)
{
	return frame_lines - exposure_code - 1;
}

static u64 imx290_gain_millionths(u32 gain_code)
{
	return gain_of_tenth_decibels(3 * gain_code);
}

static const struct sensor_model models[] = {
	{
		.name = "imx219",
		.compatible = "sony,imx219",
		.input_clock_hz = 24000000,
		.link_frequencies_hz = { 456000000 },
		.order = RGGB,
		.flips_move_order = true,
		.black_level = 4096,
		.power_up = imx219_power_up,
		.read_state = imx219_read_state,
		.exposure_lines = imx219_exposure_lines,
		.gain_millionths = imx219_gain_millionths,
	}, {
		.name = "ov5647",
		.compatible = "ovti,ov5647",
		.input_clock_hz = 25000000,
		.link_frequencies_hz = { 297000000 },
		.order = BGGR,
		.black_level = 1024,
		.power_up = ov5647_power_up,
		.read_state = ov5647_read_state,
		.exposure_lines = ov5647_exposure_lines,
		.gain_millionths = ov5647_gain_millionths,
	}, {
		.name = "imx296",
		.compatible = "sony,imx296",
		.input_clock_hz = 54000000,
		.link_frequencies_hz = { 594000000 },
		.order = BGGR,
		.black_level = 3840,
		.exposure_offset_ns = 14260,
		.power_up = imx296_power_up,
		.read_state = imx296_read_state,
		.exposure_lines = imx296_exposure_lines,
		.gain_millionths = gain_of_tenth_decibels,
	}, {
		.name = "imx290",
		.compatible = "sony,imx290lqr",
		.input_clock_hz = 37125000,
		.link_frequencies_hz = { 445500000, 297000000 },
		.order = RGGB,
		.black_level = 3840,
		.power_up = imx290_power_up,
		.read_state = imx290_read_state,
		.exposure_lines = imx290_exposure_lines,
		.gain_millionths = imx290_gain_millionths,
	},
};

const struct sensor_model *find_sensor(const char *name)
{
	for (int i = 0; i < ARRAY_SIZE(models); i++) {
		if (!strcmp(models[i].name, name))
			return &models[i];
	}
	return NULL;
}
