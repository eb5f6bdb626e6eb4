// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/* The bus to the sensor, whose registers have 16-bit addresses that count up by themselves. */
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/unaligned.h>

#include "board.h"

static u16 next_address;
static int transfers_to_pass, transfers_to_fail;

void i2c_plan_errors(int good_transfers, int failed_transfers)
{
	transfers_to_pass = good_transfers;
	transfers_to_fail = failed_transfers;
}

static bool take_planned_error(void)
{
	if (transfers_to_pass > 0) {
		transfers_to_pass--;
		return false;
	}
	if (transfers_to_fail == 0)
		return false;
	transfers_to_fail--;
	return true;
}

static void read_registers(struct i2c_msg *message)
{
	for (int i = 0; i < message->len; i++)
		message->buf[i] = sensor_registers[next_address++];
}

static void write_registers(const struct i2c_msg *message)
{
	const u8 *values = message->buf + sizeof(next_address);
	int count = message->len - sizeof(next_address);

	next_address = get_unaligned_be16(message->buf);
	if (count > 0)
		log_record("write", "\"frame\":%d,\"address\":\"%04x\",\"bytes\":\"%*phN\"",
			   frames_latest_index(), next_address, count, values);
	for (int i = 0; i < count; i++)
		sensor_registers[next_address++] = values[i];
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	guard(mutex)(&board_lock);
	if (take_planned_error() || frames_is_sensor_dead()) {
		log_record("i2cError", "\"frame\":%d,\"address\":\"%04x\"", frames_latest_index(),
			   get_unaligned_be16(messages->buf));
		/* What a Pi's controller returns when nobody acknowledges. */
		return -EREMOTEIO;
	}
	for (int i = 0; i < count; i++) {
		if (messages[i].flags & I2C_M_RD)
			read_registers(&messages[i]);
		else
			write_registers(&messages[i]);
	}
	frames_set_streaming(sensor->read_state().is_streaming);
	return count;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = {
	.master_xfer = transfer,
	.functionality = functionality,
};

struct i2c_adapter i2c_bus = {
	.owner = THIS_MODULE,
	.algo = &algorithm,
	.name = "fakeboard",
	/* As on a Pi. */
	.nr = 10,
};
