// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * The sensor's stream of frames, with the faults that the settings ask for.
 *
 * The registers are copied at each frame's start. A value that is written during frame N is first
 * in the copy of frame N + 1, so a control with a delay of d frames takes its value from the copy
 * of d - 1 frames before. Each frame is then three events: its start, its middle and its end.
 */
#include <linux/irq.h>
#include <linux/irqdesc.h>
#include <linux/math64.h>

#include "board.h"

/* From the write that starts the sensor to its first frame. */
#define START_UP_NS (10 * NSEC_PER_MSEC)

static bool is_streaming;
static enum frame_event next_event;
static u64 next_event_ns = NEVER;

static int frames_made, frames_since_start;
static struct sensor_state copies[MAX_DELAY_FRAMES];
/* A restart ends a stall, though the frame that is due is still the one that stalled. */
static int stalled_index = UNSET;

static u64 pulse_ns;
static unsigned int pulse_count;

static struct frame frame;
static struct dma_target target;
/* A receiver ignores the rest of a frame whose start it missed. */
static bool is_received;

/* When a sensor that is ready at the given time starts its frame. Earlier pulses pass unused. */
static u64 start_time_ns(u64 ready_ns)
{
	if (list_cycle(&settings.trigger_periods_us, 0) == UNSET)
		return ready_ns;
	if (!pulse_count)
		pulse_ns = board_now_ns();
	while (pulse_ns < ready_ns)
		pulse_ns += list_cycle(&settings.trigger_periods_us, pulse_count++) * NSEC_PER_USEC;
	return pulse_ns;
}

static void schedule_event(enum frame_event event, u64 time_ns)
{
	next_event = event;
	next_event_ns = time_ns;
}

void frames_set_streaming(bool should_stream)
{
	if (should_stream == is_streaming)
		return;
	is_streaming = should_stream;
	frames_since_start = 0;
	schedule_event(AT_START,
		       is_streaming ? start_time_ns(board_now_ns() + START_UP_NS) : NEVER);
}

void frames_count_from_zero(void)
{
	frames_made = 0;
	pulse_count = 0;
	stalled_index = UNSET;
}

int frames_latest_index(void)
{
	return frames_made - 1;
}

bool frames_is_sensor_dead(void)
{
	return settings.dead_from_frame != UNSET && frames_made >= settings.dead_from_frame;
}

u64 frames_next_event_ns(void)
{
	return next_event_ns;
}

static const struct sensor_state *delayed_copy(int delay_setting, u32 own_delay)
{
	int delay = setting_or(delay_setting, own_delay);

	return &copies[max(0, frames_since_start + 1 - delay) % MAX_DELAY_FRAMES];
}

/* Copies the registers, and gives the values that govern the frame that starts now. */
static struct sensor_state latch_registers(void)
{
	struct sensor_state state = sensor->read_state();
	const struct sensor_state *length;

	copies[frames_since_start % MAX_DELAY_FRAMES] = state;
	length = delayed_copy(settings.frame_length_delay, state.frame_length_delay);
	state.frame_lines = length->frame_lines;
	state.line_clocks = length->line_clocks;
	state.exposure_code =
		delayed_copy(settings.exposure_delay, state.exposure_delay)->exposure_code;
	state.gain_code = delayed_copy(settings.gain_delay, state.gain_delay)->gain_code;
	frames_since_start++;
	return state;
}

static u64 lines_to_ns(const struct sensor_state *state, u64 lines)
{
	return mul_u64_u64_div_u64(lines * state->line_clocks, NSEC_PER_SEC * MILLION,
				   (u64)state->clock_hz * settings.pixel_clock_millionths);
}

static void make_frame(void)
{
	struct sensor_state state = latch_registers();
	int exposure_lines = max(1, sensor->exposure_lines(state.exposure_code, state.frame_lines));
	int light = list_cycle(&settings.light, frames_made / settings.light_step_frames);
	bool flips_move_order = setting_or(settings.flips_move_order, sensor->flips_move_order);

	frame = (struct frame){
		.index = frames_made++,
		.width = state.width,
		.height = state.height,
		.bit_depth = state.bit_depth,
		.flips = state.flips,
		.order = setting_or(settings.order, sensor->order) ^
			 (flips_move_order ? state.flips : 0),
		.start_ns = board_now_ns(),
		.end_ns = board_now_ns() + lines_to_ns(&state, state.height),
		.duration_ns = lines_to_ns(&state, state.frame_lines),
		.exposure_ns = lines_to_ns(&state, exposure_lines) + sensor->exposure_offset_ns,
		.gain_millionths = sensor->gain_millionths(state.gain_code),
	};
	frame.wall_level = mul_u64_u64_div_u64(frame.exposure_ns * light, frame.gain_millionths,
					       NSEC_PER_MSEC * MILLION);
	log_record("frame",
		   "\"index\":%d,\"startNs\":%llu,\"endNs\":%llu,"
		   "\"exposureUs\":%llue-3,\"gain\":%llue-6,\"durationUs\":%llue-3,"
		   "\"exposureLines\":%d,\"gainCode\":%u,\"frameLines\":%u,"
		   "\"width\":%u,\"height\":%u,\"bitDepth\":%u,\"flips\":%u,"
		   "\"light\":%d,\"blackLevel\":%u,\"wallLevel\":%llu",
		   frame.index, frame.start_ns, frame.end_ns,
		   frame.exposure_ns, frame.gain_millionths, frame.duration_ns,
		   exposure_lines, state.gain_code, state.frame_lines,
		   frame.width, frame.height, frame.bit_depth, frame.flips,
		   light, sensor->black_level, frame.wall_level);
}

static void tell_receiver(enum frame_event event, bool is_lost)
{
	is_received &= receiver->is_running();
	if (is_received && receiver->signal(event, is_lost))
		generic_handle_irq_safe(receiver->chip.irq);
}

/* Returns whether a frame did start. */
static bool start_frame(void)
{
	bool stalls = list_has(&settings.stall_frames, frames_made) && stalled_index != frames_made;

	if (stalls)
		stalled_index = frames_made;
	if (stalls || frames_is_sensor_dead()) {
		schedule_event(AT_START, NEVER);
		return false;
	}
	make_frame();
	if (list_has(&settings.i2c_error_frames, frame.index))
		i2c_plan_errors(settings.i2c_good_count, settings.i2c_error_count);
	is_received = true;
	target = receiver->target();
	tell_receiver(AT_START, list_has(&settings.lost_start_frames, frame.index));
	schedule_event(AT_MIDDLE, (frame.start_ns + frame.end_ns) / 2);
	return true;
}

static void end_frame(void)
{
	if (is_received && receiver->is_running())
		scene_store(&frame, &target);
	tell_receiver(AT_END, list_has(&settings.lost_end_frames, frame.index));
	schedule_event(AT_START, start_time_ns(frame.start_ns + frame.duration_ns));
}

u64 frames_run_event(void)
{
	switch (next_event) {
	case AT_START:
		if (start_frame() && list_has(&settings.reader_lag_frames, frame.index))
			return settings.reader_lag_us * NSEC_PER_USEC;
		break;
	case AT_MIDDLE:
		tell_receiver(AT_MIDDLE, false);
		schedule_event(AT_END, frame.end_ns);
		break;
	case AT_END:
		end_frame();
		break;
	}
	return 0;
}
