// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/* The receiver of a Pi 4 and earlier. */
#include <linux/bitfield.h>

#include "bcm2835-unicam-regs.h"
#include "board.h"

#define REGISTER(offset) CHIP_REGISTER(unicam.chip, offset)
#define DATA_TYPE_MASK 0x3f

static void write(u32 offset, u32 value)
{
	if (offset == UNICAM_STA || offset == UNICAM_ISTA)
		REGISTER(offset) &= ~value; /* Writing a one clears a status bit. */
	else
		REGISTER(offset) = value;
}

static bool is_running(void)
{
	return REGISTER(UNICAM_CTRL) & UNICAM_CPE;
}

static struct dma_target target(void)
{
	return (struct dma_target){
		.bus_address = REGISTER(UNICAM_IBSA0),
		.size_bytes = REGISTER(UNICAM_IBEA0) - REGISTER(UNICAM_IBSA0),
		.stride_bytes = REGISTER(UNICAM_IBLS),
		.is_unpacked = REGISTER(UNICAM_IPIPE),
		.data_type = REGISTER(UNICAM_IDI0) & DATA_TYPE_MASK,
	};
}

static bool signal(enum frame_event event, bool is_lost)
{
	static const u32 status_bits[] = {
		[AT_START] = UNICAM_FSI,
		/* The count of lines, on which the driver may still choose the next buffer. */
		[AT_MIDDLE] = UNICAM_LCI,
		[AT_END] = UNICAM_FEI,
	};

	if (is_lost)
		return false;
	REGISTER(UNICAM_STA) |= UNICAM_IS;
	REGISTER(UNICAM_ISTA) |= status_bits[event];
	return true;
}

struct receiver_model unicam = {
	.chip = { .driver_name = "unicam", .compatible = "brcm,bcm2835-unicam", .write = write },
	.is_running = is_running,
	.target = target,
	.signal = signal,
};
