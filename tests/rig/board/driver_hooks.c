// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/* The board's end of the calls that drivers/redirect.h takes from the kernel. */
#include <linux/i2c.h>
#include <linux/mod_devicetable.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "board.h"

void __iomem *board_registers(struct platform_device *device)
{
	bool is_back_end = !strcmp(device->name, back_end.driver_name);

	return (void __iomem *)(is_back_end ? back_end.registers : receiver->chip.registers);
}
EXPORT_SYMBOL(board_registers);

/* Unicam switches its lanes' clocks in a register apart from its others. Nothing depends on it. */
void __iomem *board_clock_gate(void)
{
	static u32 clock_gate;

	return (void __iomem *)&clock_gate;
}
EXPORT_SYMBOL(board_clock_gate);

void board_write_register(u32 value, volatile void __iomem *address)
{
	struct chip *chips[] = { &receiver->chip, &back_end };

	for (int i = 0; i < ARRAY_SIZE(chips); i++) {
		uintptr_t offset = (uintptr_t)address - (uintptr_t)chips[i]->registers;

		if (offset < REGISTER_BYTES)
			return chips[i]->write(offset, value);
	}
	WARN_ON(address != board_clock_gate());
}
EXPORT_SYMBOL(board_write_register);

/* Most sensor drivers match only by device tree, so they are given a table with their name. */
int board_register_i2c_driver(struct module *owner, struct i2c_driver *driver)
{
	static struct i2c_device_id ids[2];

	strscpy(ids[0].name, driver->driver.name);
	driver->id_table = ids;
	return i2c_register_driver(owner, driver);
}
EXPORT_SYMBOL(board_register_i2c_driver);

const void *board_match_data(const struct device *device)
{
	const struct of_device_id *id = device->driver->of_match_table;

	for (; id && id->compatible[0]; id++) {
		if (device_is_compatible(device, id->compatible))
			return id->data;
	}
	return NULL;
}
EXPORT_SYMBOL(board_match_data);
