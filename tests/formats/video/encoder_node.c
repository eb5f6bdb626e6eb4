// Plays the H.264 encoder of a Pi 4, bcm2835-codec's /dev/video11, for a program that loads this
// through LD_PRELOAD. It codes the pixels that it is given, by its own stride, with libx264.
//
// Nothing runs in the background. Each call first does the work that has fallen due, and `poll`
// sleeps until more will. The environment sets it up:
//
//   ENCODER_FOLDER       holds `dev/video11` and `class/video11/name`, and gets `log`
//   ENCODER_ROW_BYTES    what rows are padded to: 64, or 32 as in older kernels
//   ENCODER_GOP_CONTROL  0 for the older kernels that lack ffmpeg's keyframe interval control
//   ENCODER_FRAME_MS     how long a frame takes
//   ENCODER_SKIP         frames, such as ",3,4,", that vanish as when the bit rate is overshot
//   ENCODER_BROKEN       1 refuses to stream, as with too little GPU memory
//   ENCODER_PI_FFMPEG    1 makes a stock ffmpeg act as Raspberry Pi's build does: see `is_pi_ffmpeg`

#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#include <x264.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define ROUND_UP(value, step) (((value) + (step) - 1) / (step) * (step))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

enum { MOST_BUFFERS = 32, SLOT_BYTES = 8 << 20, MEMORY_BYTES = 2 * MOST_BUFFERS * SLOT_BYTES };
enum { LEVEL_4_MACROBLOCK_RATE = 245760 };

typedef struct {
  int items[MOST_BUFFERS], count;
} Line;

typedef struct {
  struct v4l2_pix_format_mplane format;
  unsigned count;
  bool is_streaming;
  Line queued, done;
  struct {
    unsigned bytes, flags;
    struct timeval time;
  } buffers[MOST_BUFFERS];
} Queue;

// Coded bytes that wait for their time to come, and then for empty buffers.
typedef struct {
  uint8_t *bytes;
  int length, sent;
  unsigned flags;
  struct timeval time;
  double due_ms;
} Result;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int node_fd = -1;
static struct {
  uint8_t *memory;
  Queue pictures, coded;
  x264_t *x264;
  struct v4l2_fract frame_time;
  int bit_rate, profile, keyframe_interval, frames, frames_since_key;
  bool has_separate_headers, wants_keyframe, is_stopping, has_stopped, has_end_event;
  uint8_t headers[256];
  int header_bytes, result_count;
  Result results[2];
} node;

static int setting(const char *name, int otherwise) {
  return getenv(name) ? atoi(getenv(name)) : otherwise;
}

// Raspberry Pi's ffmpeg differs in four ways. It copies pictures row by row, so padding does no
// harm. It keeps the first packet and puts it before every keyframe. It waits for a packet only
// when it has no empty picture buffer. And at the end it waits just 300 ms for each.
static bool is_pi_ffmpeg(void) { return setting("ENCODER_PI_FFMPEG", 0); }

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static const char *in_folder(const char *first, const char *second) {
  static __thread char path[4096];
  snprintf(path, sizeof path, "%s/%s%s", getenv("ENCODER_FOLDER"), first, second);
  return path;
}

static void note(const char *format, ...) {
  FILE *log = fopen(in_folder("log", ""), "a");
  va_list values;
  va_start(values, format);
  vfprintf(log, format, values);
  va_end(values);
  fclose(log);
}

static void join_line(Line *line, int item) { line->items[line->count++] = item; }

static int leave_line(Line *line) {
  int first = line->items[0];
  memmove(line->items, line->items + 1, --line->count * sizeof(int));
  return first;
}

static Queue *queue_of(unsigned type) {
  return V4L2_TYPE_IS_OUTPUT(type) ? &node.pictures : &node.coded;
}

static unsigned offset_of(Queue *queue, int index) {
  return ((queue == &node.coded) * MOST_BUFFERS + index) * SLOT_BYTES;
}

static void fit_format(struct v4l2_format *whole) {
  struct v4l2_pix_format_mplane *format = &whole->fmt.pix_mp;
  struct v4l2_plane_pix_format *plane = format->plane_fmt;
  format->num_planes = 1;
  format->width = MIN(format->width, 1920);
  format->height = MIN(format->height, 1920);
  if (V4L2_TYPE_IS_OUTPUT(whole->type)) {
    format->pixelformat = V4L2_PIX_FMT_YUV420;
    format->width = MAX(format->width, 32);
    format->height = MAX(format->height, 32);
    plane->bytesperline =
        ROUND_UP(MAX(plane->bytesperline, format->width), setting("ENCODER_ROW_BYTES", 64));
    plane->sizeimage = plane->bytesperline * format->height * 3 / 2;
  } else {
    format->pixelformat = V4L2_PIX_FMT_H264;
    unsigned least = (format->width * format->height > 1280 * 720 ? 768 : 512) << 10;
    plane->sizeimage = MAX(plane->sizeimage, least);
  }
}

static int set_control(struct v4l2_ext_control *control) {
  switch (control->id) {
  case V4L2_CID_MPEG_VIDEO_HEADER_MODE:
    node.has_separate_headers = control->value == V4L2_MPEG_VIDEO_HEADER_MODE_SEPARATE;
    return 0;
  case V4L2_CID_MPEG_VIDEO_BITRATE:
    node.bit_rate = MIN(MAX(control->value, 25000), 25000000);
    return 0;
  case V4L2_CID_MPEG_VIDEO_H264_PROFILE:
    node.profile = control->value;
    return 0;
  case V4L2_CID_MPEG_VIDEO_GOP_SIZE:
    if (!setting("ENCODER_GOP_CONTROL", 1)) return EINVAL;
    node.keyframe_interval = control->value;
    return 0;
  case V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME:
    // It goes to the next frame that is coded, which may have been queued earlier.
    node.wants_keyframe = true;
    return 0;
  case V4L2_CID_MPEG_VIDEO_H264_MIN_QP:
  case V4L2_CID_MPEG_VIDEO_H264_MAX_QP:
    return 0;
  }
  return EINVAL;
}

// The level stays at 4, as ffmpeg never sets it, and the firmware refuses what does not fit that.
static int start_encoder(void) {
  int width = node.pictures.format.width, height = node.pictures.format.height;
  double fps = (double)node.frame_time.denominator / node.frame_time.numerator;
  bool is_high = node.profile == V4L2_MPEG_VIDEO_H264_PROFILE_HIGH;
  if (setting("ENCODER_BROKEN", 0) || node.bit_rate > (is_high ? 25000000 : 20000000) ||
      ((width + 15) / 16) * ((height + 15) / 16) * fps > LEVEL_4_MACROBLOCK_RATE)
    return ESRCH;
  x264_param_t options;
  x264_param_default_preset(&options, "ultrafast", "zerolatency");
  options.i_log_level = X264_LOG_NONE;
  options.i_threads = 1;
  options.i_width = width;
  options.i_height = height;
  options.i_fps_num = node.frame_time.denominator;
  options.i_fps_den = node.frame_time.numerator;
  options.i_level_idc = 40;
  options.i_keyint_max = X264_KEYINT_MAX_INFINITE;
  options.b_repeat_headers = 0;
  options.b_cabac = node.profile == V4L2_MPEG_VIDEO_H264_PROFILE_MAIN;
  // The default profile is coded without loss, so that tests can compare every byte.
  options.rc.i_rc_method = X264_RC_CQP;
  options.rc.i_qp_constant = is_high ? 0 : 10;
  node.x264 = x264_encoder_open(&options);
  x264_nal_t *units;
  int count;
  x264_encoder_headers(node.x264, &units, &count);
  node.header_bytes = units[0].i_payload + units[1].i_payload;
  memcpy(node.headers, units[0].p_payload, node.header_bytes);
  note("stream %dx%d %g fps %d bit/s\n", width, height, fps, node.bit_rate);
  return 0;
}

static void add_result(const uint8_t *bytes, int length, bool has_headers, Result result) {
  int header_bytes = has_headers ? node.header_bytes : 0;
  result.length = header_bytes + length;
  result.bytes = malloc(result.length + 1);
  memcpy(result.bytes, node.headers, header_bytes);
  if (length) memcpy(result.bytes + header_bytes, bytes, length);
  node.results[node.result_count++] = result;
}

// The picture's buffer comes back well before its result is ready.
static void code_picture(int index) {
  struct v4l2_pix_format_mplane *format = &node.pictures.format;
  int stride = is_pi_ffmpeg() ? format->width : format->plane_fmt[0].bytesperline;
  int number = node.frames++;
  join_line(&node.pictures.done, index);
  char name[16];
  snprintf(name, sizeof name, ",%d,", number);
  if (getenv("ENCODER_SKIP") && strstr(getenv("ENCODER_SKIP"), name)) return;

  bool is_key = !number || node.wants_keyframe || node.frames_since_key >= node.keyframe_interval;
  node.frames_since_key = is_key ? 1 : node.frames_since_key + 1;
  node.wants_keyframe = false;
  x264_picture_t picture, ignored;
  x264_picture_init(&picture);
  picture.i_type = is_key ? X264_TYPE_IDR : X264_TYPE_P;
  picture.i_pts = number;
  uint8_t *y = node.memory + offset_of(&node.pictures, index), *u = y + stride * format->height;
  uint8_t *v = u + stride * format->height / 4;
  picture.img = (x264_image_t){X264_CSP_I420, 3, {stride, stride / 2, stride / 2}, {y, u, v}};
  x264_nal_t *units;
  int count, length = x264_encoder_encode(node.x264, &units, &count, &picture, &ignored);

  Result result = {.due_ms = now_ms() + setting("ENCODER_FRAME_MS", 5)};
  if (!number && node.has_separate_headers && !is_pi_ffmpeg()) add_result(NULL, 0, true, result);
  result.time = node.pictures.buffers[index].time;
  result.flags = is_key ? V4L2_BUF_FLAG_KEYFRAME : 0;
  add_result(units[0].p_payload, length, !number && !node.has_separate_headers, result);
}

// A result that is larger than a buffer goes on in the next.
static void fill_buffer(Result *result) {
  int index = leave_line(&node.coded.queued);
  uint8_t *start = node.memory + offset_of(&node.coded, index);
  int header_bytes = is_pi_ffmpeg() && result->flags & V4L2_BUF_FLAG_KEYFRAME ? node.header_bytes : 0;
  int length = MIN(result->length - result->sent, (int)node.coded.format.plane_fmt[0].sizeimage);
  memcpy(start, node.headers, header_bytes);
  memcpy(start + header_bytes, result->bytes + result->sent, length);
  node.coded.buffers[index].bytes = header_bytes + length;
  node.coded.buffers[index].flags = result->flags;
  node.coded.buffers[index].time = result->time;
  join_line(&node.coded.done, index);
  node.has_end_event = result->flags & V4L2_BUF_FLAG_LAST;
  if (result->sent) note("continuation\n");
  if ((result->sent += length) < result->length) return;
  free(result->bytes);
  node.results[0] = node.results[1];
  node.result_count--;
}

static void work(void) {
  while (node.pictures.is_streaming && node.coded.is_streaming) {
    if (node.result_count) {
      if (node.results[0].due_ms > now_ms() || !node.coded.queued.count) return;
      fill_buffer(node.results);
    } else if (node.pictures.queued.count) {
      code_picture(leave_line(&node.pictures.queued));
    } else if (node.is_stopping && !node.has_stopped) {
      node.has_stopped = true;
      add_result(NULL, 0, false, (Result){.flags = V4L2_BUF_FLAG_LAST});
    } else {
      return;
    }
  }
}

static int buffer_call(unsigned request, struct v4l2_buffer *buffer) {
  Queue *queue = queue_of(buffer->type);
  if (request == VIDIOC_DQBUF) {
    if (!queue->done.count) return EAGAIN;
    buffer->index = leave_line(&queue->done);
    buffer->flags = queue->buffers[buffer->index].flags;
    buffer->timestamp = queue->buffers[buffer->index].time;
    buffer->m.planes[0].bytesused = queue->buffers[buffer->index].bytes;
  }
  if (buffer->index >= queue->count) return EINVAL;
  if (request == VIDIOC_QBUF) {
    queue->buffers[buffer->index].time = buffer->timestamp;
    join_line(&queue->queued, buffer->index);
  }
  buffer->length = 1;
  // The spare bytes are for the headers that Raspberry Pi's ffmpeg would add.
  buffer->m.planes[0].length =
      queue->format.plane_fmt[0].sizeimage + (queue == &node.coded ? sizeof node.headers : 0);
  buffer->m.planes[0].m.mem_offset = offset_of(queue, buffer->index);
  return 0;
}

// Gives an errno, or 0.
static int call(unsigned request, void *argument) {
  switch (request) {
  case VIDIOC_QUERYCAP:
    *(struct v4l2_capability *)argument = (struct v4l2_capability){
        .driver = "bcm2835-codec",
        .card = "bcm2835-codec-encode",
        .capabilities = V4L2_CAP_VIDEO_M2M_MPLANE | V4L2_CAP_STREAMING,
    };
    return 0;
  case VIDIOC_ENUM_FMT: {
    struct v4l2_fmtdesc *entry = argument;
    entry->pixelformat = V4L2_TYPE_IS_OUTPUT(entry->type) ? V4L2_PIX_FMT_YUV420 : V4L2_PIX_FMT_H264;
    return entry->index ? EINVAL : 0;
  }
  case VIDIOC_TRY_FMT:
  case VIDIOC_S_FMT:
  case VIDIOC_G_FMT: {
    struct v4l2_format *format = argument;
    if (request == VIDIOC_G_FMT) format->fmt.pix_mp = queue_of(format->type)->format;
    else fit_format(format);
    if (request == VIDIOC_S_FMT) queue_of(format->type)->format = format->fmt.pix_mp;
    return 0;
  }
  case VIDIOC_S_PARM:
    node.frame_time = ((struct v4l2_streamparm *)argument)->parm.output.timeperframe;
    return 0;
  case VIDIOC_S_EXT_CTRLS:
    return set_control(((struct v4l2_ext_controls *)argument)->controls);
  case VIDIOC_G_EXT_CTRLS:
    return EINVAL;
  case VIDIOC_SUBSCRIBE_EVENT:
    return 0;
  case VIDIOC_DQEVENT:
    if (!node.has_end_event) return ENOENT;
    node.has_end_event = false;
    ((struct v4l2_event *)argument)->type = V4L2_EVENT_EOS;
    return 0;
  case VIDIOC_REQBUFS: {
    struct v4l2_requestbuffers *wanted = argument;
    queue_of(wanted->type)->count = wanted->count = MIN(wanted->count, MOST_BUFFERS);
    return 0;
  }
  case VIDIOC_QUERYBUF:
  case VIDIOC_QBUF:
  case VIDIOC_DQBUF:
    return buffer_call(request, argument);
  case VIDIOC_STREAMON:
  case VIDIOC_STREAMOFF: {
    Queue *queue = queue_of(*(int *)argument);
    int error = request == VIDIOC_STREAMON && queue == &node.pictures ? start_encoder() : 0;
    queue->is_streaming = request == VIDIOC_STREAMON && !error;
    return error;
  }
  case VIDIOC_ENCODER_CMD:
    // The end is a buffer sent to the firmware, which takes none before the stream starts.
    node.is_stopping = node.pictures.is_streaming;
    return 0;
  }
  return ENOTTY;
}

int ioctl(int fd, unsigned long request, ...) {
  va_list values;
  va_start(values, request);
  void *argument = va_arg(values, void *);
  va_end(values);
  if (fd < 0 || fd != node_fd) return REAL(ioctl)(fd, request, argument);
  pthread_mutex_lock(&lock);
  int error = call(request, argument);
  work();
  pthread_mutex_unlock(&lock);
  errno = error;
  return error ? -1 : 0;
}

static int ready_events(void) {
  bool is_idle = !node.pictures.queued.count && !node.coded.queued.count && !node.result_count;
  int events = (node.pictures.done.count ? POLLOUT | POLLWRNORM : 0) |
               (node.coded.done.count ? POLLIN | POLLRDNORM : 0) | (node.has_end_event ? POLLPRI : 0);
  return !node.pictures.is_streaming || (is_idle && !events) ? POLLERR : events;
}

int poll(struct pollfd *fds, nfds_t count, int timeout_ms) {
  if (count != 1 || fds->fd < 0 || fds->fd != node_fd) return REAL(poll)(fds, count, timeout_ms);
  if (is_pi_ffmpeg() && node.pictures.queued.count < (int)node.pictures.count && timeout_ms < 0)
    timeout_ms = node.is_stopping ? 300 : 0;
  for (double start_ms = now_ms();; usleep(500)) {
    pthread_mutex_lock(&lock);
    work();
    fds->revents = ready_events() & (fds->events | POLLERR);
    pthread_mutex_unlock(&lock);
    errno = 0;
    if (fds->revents) return 1;
    if (timeout_ms < 0 || now_ms() - start_ms < timeout_ms) continue;
    if (!node.is_stopping) return 0;
    // Raspberry Pi's ffmpeg takes this silence for the end, as a stock one takes the event.
    node.has_end_event = true;
    fds->revents = POLLPRI;
    return 1;
  }
}

// The node is a file in memory, so `mmap` needs no help.
static int open_node(void) {
  memset(&node, 0, sizeof node);
  node.frame_time = (struct v4l2_fract){1, 30};
  node.bit_rate = 10000000;
  node.profile = V4L2_MPEG_VIDEO_H264_PROFILE_HIGH;
  node.keyframe_interval = 60;
  node_fd = memfd_create("video11", 0);
  if (ftruncate(node_fd, MEMORY_BYTES)) abort();
  node.memory = mmap(NULL, MEMORY_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, node_fd, 0);
  note("open\n");
  return node_fd;
}

static const char *redirected(const char *path) {
  static const char CLASS[] = "/sys/class/video4linux";
  if (!strcmp(path, "/dev")) return in_folder("dev", "");
  return strncmp(path, CLASS, strlen(CLASS)) ? path : in_folder("class", path + strlen(CLASS));
}

int open64(const char *path, int flags, ...) {
  va_list values;
  va_start(values, flags);
  int mode = va_arg(values, int);
  va_end(values);
  return strcmp(path, "/dev/video11") ? REAL(open64)(redirected(path), flags, mode) : open_node();
}

DIR *opendir(const char *path) { return REAL(opendir)(redirected(path)); }

int close(int fd) {
  if (fd == node_fd) node_fd = -1;
  return REAL(close)(fd);
}
