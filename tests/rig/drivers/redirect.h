/* SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause */
/*
 * The compiler reads this ahead of every driver, so that no driver's source is edited. It sends
 * to the board the few calls that would need real hardware or a device tree, which Debian's x86
 * kernel lacks. The headers come first so that only the driver's own calls are redirected.
 */
#include <linux/i2c.h>
#include <linux/io.h>
#include <linux/of.h>
#include <linux/of_device.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/timekeeping.h>

#include "../board/driver_hooks.h"

/* Registers are plain memory, so only writes, which have side effects, need the board. */
#define devm_platform_ioremap_resource(device, index) board_registers(device)
#define devm_platform_ioremap_resource_byname(device, name) \
	(strcmp(name, "cmi") ? board_registers(device) : board_clock_gate())
#undef writel
#define writel(value, address) board_write_register(value, address)

#define ktime_get_ns() board_now_ns()
#define ktime_get_boottime_ns() board_now_ns()

#define i2c_register_driver(owner, driver) board_register_i2c_driver(owner, driver)
#define of_device_get_match_data(device) board_match_data(device)
/* The board keeps a software node's handle in each device's of_node. */
#define of_property_read_u32(node, name, value) \
	fwnode_property_read_u32((struct fwnode_handle *)(node), name, value)
