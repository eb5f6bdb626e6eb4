// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/* The RK3399's ISP, as far as raw frames pass through it to its main path. */
#include <linux/bits.h>
#include <linux/minmax.h>
#include <media/mipi-csi2.h>

#include "board.h"
#include "rkisp1-regs.h"

#define REGISTER(offset) CHIP_REGISTER(rkisp1.chip, offset)
#define DATA_TYPE_MASK 0x3f

/* The driver writes an address a frame ahead. It takes effect at a frame's end, or on request. */
static u32 buffer_address;

static void take_next_buffer(void)
{
	buffer_address = REGISTER(RKISP1_CIF_MI_MP_Y_BASE_AD_INIT);
}

static void power_up(void)
{
	/* The driver waits for this bit whenever it stops the ISP. */
	REGISTER(RKISP1_CIF_ISP_RIS) = RKISP1_CIF_ISP_OFF;
}

static void write(u32 offset, u32 value)
{
	REGISTER(offset) = value;
	if (offset == RKISP1_CIF_ISP_ICR)
		REGISTER(RKISP1_CIF_ISP_MIS) &= ~value;
	else if (offset == RKISP1_CIF_MI_ICR)
		REGISTER(RKISP1_CIF_MI_MIS) &= ~value;
	else if (offset == RKISP1_CIF_MI_INIT && (value & RKISP1_CIF_MI_INIT_SOFT_UPD))
		take_next_buffer();
}

static bool is_running(void)
{
	return REGISTER(RKISP1_CIF_ISP_CTRL) & RKISP1_CIF_ISP_CTRL_ISP_ENABLE;
}

static struct dma_target target(void)
{
	u32 size_bytes = REGISTER(RKISP1_CIF_MI_MP_Y_SIZE_INIT);
	u8 data_type = REGISTER(RKISP1_CIF_MIPI_IMG_DATA_SEL) & DATA_TYPE_MASK;

	return (struct dma_target){
		.bus_address = buffer_address,
		.size_bytes = size_bytes,
		/* This chip has no register for the stride: rows follow each other directly. */
		.stride_bytes = size_bytes / max(1u, REGISTER(RKISP1_CIF_ISP_ACQ_V_SIZE)),
		.is_unpacked = data_type != MIPI_CSI2_DT_RAW8,
		.data_type = data_type,
	};
}

static bool signal(enum frame_event event, bool is_lost)
{
	if (event == AT_END)
		take_next_buffer();
	if (is_lost || event == AT_MIDDLE)
		return false;
	if (event == AT_START) {
		REGISTER(RKISP1_CIF_ISP_MIS) |= RKISP1_CIF_ISP_V_START;
	} else {
		REGISTER(RKISP1_CIF_ISP_MIS) |= RKISP1_CIF_ISP_FRAME;
		REGISTER(RKISP1_CIF_MI_MIS) |= BIT(0); /* The main path has finished a frame. */
	}
	return true;
}

struct receiver_model rkisp1 = {
	.chip = {
		.driver_name = "rkisp1",
		.compatible = "rockchip,rk3399-cif-isp",
		.power_up = power_up,
		.write = write,
	},
	.is_running = is_running,
	.target = target,
	.signal = signal,
};
