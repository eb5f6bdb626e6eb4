/* SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause */
/*
 * Fake silicon for real camera drivers: one sensor on an I2C bus, one receiver, and the Pi 5's
 * ISP back end.
 *
 * The board has no thread and no timer. Its clock stands still until someone calls board_step(),
 * which jumps to the next event, such as a frame's start, and runs the driver's interrupt handler
 * there and then. So a busy host loses no frames, and a long exposure takes no longer than a short
 * one. Each frame is made from what the sensor's registers held, and is logged.
 */
#pragma once

#include <linux/limits.h>
#include <linux/mutex.h>
#include <linux/types.h>

#include "driver_hooks.h"

#define NEVER U64_MAX
#define MILLION 1000000ull

/* main.c */

/* Drivers also reach the I2C bus from work items, when they power a sensor down. */
extern struct mutex board_lock;

/* settings.c. Their meanings are in ../settings.ts. */

#define MAX_LIST_LENGTH 64
#define MAX_DELAY_FRAMES 8
#define UNSET (-1)

struct number_list {
	int values[MAX_LIST_LENGTH];
	unsigned int length;
};

struct board_settings {
	char *sensor, *receiver;
	int has_back_end, has_heap, rotation, mono;
	struct number_list light;
	int light_step_frames, noise, noise_seed;
	int order, flips_move_order, pixel_clock_millionths;
	int exposure_delay, gain_delay, frame_length_delay;
	struct number_list trigger_periods_us;
	struct number_list lost_start_frames, lost_end_frames, stall_frames;
	struct number_list i2c_error_frames, reader_lag_frames;
	int i2c_good_count, i2c_error_count, reader_lag_us, dead_from_frame, memory_mib;
};

extern struct board_settings settings;
bool list_has(const struct number_list *list, int value);
/* The list repeats for ever. It must not be empty. */
int list_cycle(const struct number_list *list, unsigned int index);
int setting_or(int setting, int fallback);

/* log.c */

int log_create(void);
void log_destroy(void);
void log_clear(void);
/* Adds a line of JSON with the given members. */
__printf(2, 3) void log_record(const char *kind, const char *members, ...);
ssize_t log_read(char __user *to, size_t length, loff_t *position);

/* dma_heap.c */

extern struct miscdevice dma_heap_device;

/* dma_pool.c */

extern const struct dma_map_ops dma_pool_ops;
int dma_pool_open(void);
void dma_pool_close(void);
/* NULL unless all the bytes lie in the pool. */
void *dma_pool_memory(u64 bus_address, size_t bytes);

/* sensors.c */

/* A flip moves a Bayer order by an exclusive or. */
enum flip { FLIP_HORIZONTAL = 1, FLIP_VERTICAL = 2 };
enum bayer_order { RGGB, GRBG, GBRG, BGGR };

/* What a sensor's registers say at one moment. */
struct sensor_state {
	bool is_streaming;
	u32 width, height, bit_depth, flips;
	u32 clock_hz, line_clocks, frame_lines;
	u32 exposure_code, gain_code;
	/* A value that is written during frame N shows in frame N + delay. */
	u32 exposure_delay, gain_delay, frame_length_delay;
};

struct sensor_model {
	const char *name, *compatible;
	u32 input_clock_hz;
	u64 link_frequencies_hz[2];
	enum bayer_order order;
	bool flips_move_order;
	/* On the 16-bit scale. */
	u32 black_level;
	/* Light that the sensor gathers on top of its whole lines. */
	u32 exposure_offset_ns;
	void (*power_up)(void);
	struct sensor_state (*read_state)(void);
	int (*exposure_lines)(u32 exposure_code, u32 frame_lines);
	u64 (*gain_millionths)(u32 gain_code);
};

extern const struct sensor_model *sensor;
extern u8 sensor_registers[U16_MAX + 1];
const struct sensor_model *find_sensor(const char *name);

/* i2c_bus.c */

extern struct i2c_adapter i2c_bus;
/* After so many more good transfers, so many fail. */
void i2c_plan_errors(int good_transfers, int failed_transfers);

/* frames.c */

struct frame {
	/* Counted since the log was emptied, through restarts of the sensor. */
	int index;
	u32 width, height, bit_depth, flips;
	enum bayer_order order;
	u64 start_ns, end_ns, duration_ns, exposure_ns, gain_millionths;
	/* The wall's green above the black level, on the 16-bit scale, before clipping. */
	u64 wall_level;
};

void frames_set_streaming(bool is_streaming);
void frames_count_from_zero(void);
int frames_latest_index(void);
bool frames_is_sensor_dead(void);
u64 frames_next_event_ns(void);
/* Returns for how long the reader is to sleep through what follows. */
u64 frames_run_event(void);

/* scene.c */

/* Where a receiver puts a frame. */
struct dma_target {
	u64 bus_address;
	u32 size_bytes, stride_bytes;
	/* Each sample lies in the low bits of a 16-bit word, not packed as on the cable. */
	bool is_unpacked;
	/* The kind of CSI-2 packet that the receiver keeps. */
	u8 data_type;
};

void scene_store(const struct frame *frame, const struct dma_target *target);

/* unicam.c, rkisp1.c and pisp_be.c */

#define REGISTER_BYTES 0x8000

/* A device with registers in memory and an interrupt. */
struct chip {
	const char *driver_name, *compatible;
	void (*power_up)(void);
	void (*write)(u32 offset, u32 value);
	int irq;
	u32 registers[REGISTER_BYTES / sizeof(u32)];
};

#define CHIP_REGISTER(chip, offset) ((chip).registers[(offset) / sizeof(u32)])

enum frame_event { AT_START, AT_MIDDLE, AT_END };

struct receiver_model {
	struct chip chip;
	bool (*is_running)(void);
	/* Where the frame that is about to start will go. */
	struct dma_target (*target)(void);
	/* Returns whether the event calls for an interrupt, and sets the status bits if it does. */
	bool (*signal)(enum frame_event event, bool is_lost);
};

extern struct receiver_model unicam, rkisp1, *receiver;

extern struct chip back_end;
u64 back_end_next_event_ns(void);
void back_end_run_event(void);

/* devices.c */

void devices_add(void);
void devices_remove(void);
