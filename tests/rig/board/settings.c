// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/* The board's settings, as module parameters. ../settings.ts explains them and sets them all. */
#include <linux/moduleparam.h>

#include "board.h"

struct board_settings settings;

#define FIXED(name, type) module_param_named(name, settings.name, type, 0444)
#define NUMBER(name) module_param_named(name, settings.name, int, 0644)
#define LIST(name) \
	module_param_array_named(name, settings.name.values, int, &settings.name.length, 0644)

FIXED(sensor, charp);
FIXED(receiver, charp);
FIXED(has_back_end, int);
FIXED(has_heap, int);
FIXED(rotation, int);
FIXED(mono, int);

LIST(light);
NUMBER(light_step_frames);
NUMBER(noise);
NUMBER(noise_seed);

NUMBER(order);
NUMBER(flips_move_order);
NUMBER(pixel_clock_millionths);
NUMBER(exposure_delay);
NUMBER(gain_delay);
NUMBER(frame_length_delay);
LIST(trigger_periods_us);

LIST(lost_start_frames);
LIST(lost_end_frames);
LIST(stall_frames);
LIST(i2c_error_frames);
NUMBER(i2c_good_count);
NUMBER(i2c_error_count);
LIST(reader_lag_frames);
NUMBER(reader_lag_us);
NUMBER(dead_from_frame);
NUMBER(memory_mib);

bool list_has(const struct number_list *list, int value)
{
	for (int i = 0; i < list->length; i++) {
		if (list->values[i] == value)
			return true;
	}
	return false;
}

int list_cycle(const struct number_list *list, unsigned int index)
{
	return list->values[index % list->length];
}

int setting_or(int setting, int fallback)
{
	return setting == UNSET ? fallback : setting;
}
