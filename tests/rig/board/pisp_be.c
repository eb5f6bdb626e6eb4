// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * The Pi 5's ISP back end. It takes jobs, logs them and finishes them, but computes no picture:
 * it only copies the input's first bytes to each output, to show that the addresses were right.
 */
#include <linux/bits.h>
#include <linux/irq.h>
#include <linux/irqdesc.h>
#include <linux/string.h>

#include "board.h"

/* The driver has no header for these. */
#define VERSION 0x00
#define CONTROL 0x04
#define CONTROL_QUEUE_JOB BIT(0)
#define CONTROL_TILE_COUNT_SHIFT 16
#define JOB_COUNTS 0x14
#define INTERRUPT_STATUS 0x1c
#define INPUT_ADDRESS 0x40
#define HISTORY_IN_ADDRESS 0x58
#define STITCH_IN_ADDRESS 0x60
#define HISTORY_OUT_ADDRESS 0x68
#define STITCH_OUT_ADDRESS 0x70
#define OUTPUT_ADDRESS(branch) (0x78 + 0x18 * (branch))
#define BAYER_ENABLES 0xb0
#define RGB_ENABLES 0xb4

#define REGISTER(offset) CHIP_REGISTER(back_end, offset)
#define BCM2712_VERSION 0x02252701
#define JOB_NS NSEC_PER_MSEC
#define COPIED_BYTES 256

static u64 job_end_ns = NEVER;
static u8 finished_jobs;

static void power_up(void)
{
	REGISTER(VERSION) = BCM2712_VERSION;
}

static void write(u32 offset, u32 value)
{
	if (offset == INTERRUPT_STATUS)
		REGISTER(offset) &= ~value; /* Writing a one clears a status bit. */
	else
		REGISTER(offset) = value;
	if (offset == CONTROL && (value & CONTROL_QUEUE_JOB))
		job_end_ns = board_now_ns() + JOB_NS;
}

u64 back_end_next_event_ns(void)
{
	return job_end_ns;
}

void back_end_run_event(void)
{
	const void *input = dma_pool_memory(REGISTER(INPUT_ADDRESS), COPIED_BYTES);

	log_record("job",
		   "\"tileCount\":%u,\"bayerEnables\":%u,\"rgbEnables\":%u,"
		   "\"history\":[%u,%u],\"stitch\":[%u,%u]",
		   REGISTER(CONTROL) >> CONTROL_TILE_COUNT_SHIFT, REGISTER(BAYER_ENABLES),
		   REGISTER(RGB_ENABLES), REGISTER(HISTORY_IN_ADDRESS), REGISTER(HISTORY_OUT_ADDRESS),
		   REGISTER(STITCH_IN_ADDRESS), REGISTER(STITCH_OUT_ADDRESS));
	for (int branch = 0; branch < 2; branch++) {
		void *output = dma_pool_memory(REGISTER(OUTPUT_ADDRESS(branch)), COPIED_BYTES);

		if (input && output)
			memcpy(output, input, COPIED_BYTES);
	}
	job_end_ns = NEVER;
	finished_jobs++;
	/* One byte counts the jobs that have started, and one those that have finished. */
	REGISTER(JOB_COUNTS) = finished_jobs << 8 | finished_jobs;
	REGISTER(INTERRUPT_STATUS) = 1;
	generic_handle_irq_safe(back_end.irq);
}

struct chip back_end = { .driver_name = "pispbe", .power_up = power_up, .write = write };
