/* SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause */
/* What the board exports to the drivers. drivers/redirect.h says which calls end up here. */
#pragma once

#include <linux/types.h>

struct device;
struct i2c_driver;
struct module;
struct platform_device;

u64 board_now_ns(void);
/* Moves the clock to the next event and lets it happen, or to the deadline if that comes first. */
void board_step(u64 deadline_ns);

void __iomem *board_registers(struct platform_device *device);
void __iomem *board_clock_gate(void);
void board_write_register(u32 value, volatile void __iomem *address);

int board_register_i2c_driver(struct module *owner, struct i2c_driver *driver);
const void *board_match_data(const struct device *device);
