// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/* What the board did, as lines of JSON. Callers hold board_lock. */
#include <linux/fs.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>

#include "board.h"

/* Enough for 20 000 frames, and less than the relay's mailbox. */
#define LOG_BYTES SZ_8M

static char *text;
static size_t text_length;

int log_create(void)
{
	text = vmalloc(LOG_BYTES);
	return text ? 0 : -ENOMEM;
}

void log_destroy(void)
{
	vfree(text);
}

void log_clear(void)
{
	text_length = 0;
}

void log_record(const char *kind, const char *members, ...)
{
	va_list values;
	struct va_format formatted = { .fmt = members, .va = &values };

	va_start(values, members);
	text_length += scnprintf(text + text_length, LOG_BYTES - text_length,
				 "{\"kind\":\"%s\",%pV}\n", kind, &formatted);
	va_end(values);
}

ssize_t log_read(char __user *to, size_t length, loff_t *position)
{
	/* A log that lacks its end would make a test's counts wrong. */
	if (text_length >= LOG_BYTES - 1)
		return -EFBIG;
	return simple_read_from_buffer(to, length, position, text, text_length);
}
