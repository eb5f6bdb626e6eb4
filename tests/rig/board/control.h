/* SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause */
/*
 * The board's device node, through which the relay drives it. Reading it gives the log. Writing
 * anything to it empties the log and counts frames from 0 again.
 */
#pragma once

#include <linux/ioctl.h>
#include <linux/types.h>

#define BOARD_DEVICE_NAME "fakeboard"

#define BOARD_GET_TIME _IOR('b', 0, __u64)
/* Takes a deadline for board_step(), and gives the time afterwards. */
#define BOARD_STEP _IOWR('b', 1, __u64)
/* Takes the address of one of the caller's mapped buffers, and gives its place in RAM. */
#define BOARD_LOCATE_MAPPING _IOWR('b', 2, __u64)
