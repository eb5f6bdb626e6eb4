// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/* The module's life, the board's clock, and the device node that drives them. */
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "board.h"
#include "control.h"

DEFINE_MUTEX(board_lock);
const struct sensor_model *sensor;
struct receiver_model *receiver;

/* Programs take a timestamp of 0 for a missing one, so the clock starts later. */
static u64 now_ns = NSEC_PER_SEC;

u64 board_now_ns(void)
{
	return now_ns;
}
EXPORT_SYMBOL(board_now_ns);

void board_step(u64 deadline_ns)
{
	u64 reader_wakes_ns = 0;

	guard(mutex)(&board_lock);
	do {
		u64 frame_ns = frames_next_event_ns(), job_ns = back_end_next_event_ns();

		now_ns = max(now_ns, min3(frame_ns, job_ns, reader_wakes_ns ?: deadline_ns));
		if (job_ns <= now_ns)
			back_end_run_event();
		if (frame_ns <= now_ns) {
			u64 lag_ns = frames_run_event();

			if (lag_ns)
				reader_wakes_ns = now_ns + lag_ns;
		}
	} while (now_ns < reader_wakes_ns);
}
EXPORT_SYMBOL(board_step);

static int locate_mapping(u64 *address)
{
	struct follow_pfnmap_args mapping = { .address = *address };
	int error;

	mmap_read_lock(current->mm);
	mapping.vma = vma_lookup(current->mm, *address);
	error = mapping.vma ? follow_pfnmap_start(&mapping) : -EFAULT;
	if (!error) {
		*address = PFN_PHYS(mapping.pfn);
		follow_pfnmap_end(&mapping);
	}
	mmap_read_unlock(current->mm);
	return error;
}

static long control_ioctl(struct file *file, unsigned int request, unsigned long argument)
{
	u64 __user *user_value = (u64 __user *)argument;
	u64 value;

	if (get_user(value, user_value))
		return -EFAULT;
	switch (request) {
	case BOARD_GET_TIME:
		return put_user(now_ns, user_value);
	case BOARD_STEP:
		board_step(value);
		return put_user(now_ns, user_value);
	case BOARD_LOCATE_MAPPING:
		return locate_mapping(&value) ?: put_user(value, user_value);
	default:
		return -ENOTTY;
	}
}

static ssize_t control_read(struct file *file, char __user *to, size_t length, loff_t *position)
{
	guard(mutex)(&board_lock);
	return log_read(to, length, position);
}

static ssize_t control_write(struct file *file, const char __user *from, size_t length,
			     loff_t *position)
{
	guard(mutex)(&board_lock);
	log_clear();
	frames_count_from_zero();
	i2c_plan_errors(0, 0);
	return length;
}

static const struct file_operations control_operations = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = control_ioctl,
	.read = control_read,
	.write = control_write,
};

static struct miscdevice control_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = BOARD_DEVICE_NAME,
	.fops = &control_operations,
};

/* A failure here ends the test and its machine, so nothing is undone. */
static int __init board_init(void)
{
	int error;

	sensor = find_sensor(settings.sensor);
	if (!sensor)
		return -EINVAL;
	receiver = strcmp(settings.receiver, rkisp1.chip.driver_name) ? &unicam : &rkisp1;
	error = log_create() ?: dma_pool_open() ?: misc_register(&control_device);
	if (!error && settings.has_heap)
		error = misc_register(&dma_heap_device);
	if (!error)
		devices_add();
	return error;
}
module_init(board_init);

static void __exit board_exit(void)
{
	devices_remove();
	if (settings.has_heap)
		misc_deregister(&dma_heap_device);
	misc_deregister(&control_device);
	dma_pool_close();
	log_destroy();
}
module_exit(board_exit);

MODULE_LICENSE("Dual BSD/GPL");
MODULE_DESCRIPTION("Fake silicon for real camera drivers");
