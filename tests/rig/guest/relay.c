// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * Runs in the guest, and makes system calls for programs that run on the host (../relay.ts).
 *
 * The host sees the guest's RAM, so a call and its answer lie in a mailbox there. A byte on the
 * serial port, in either direction, only says that the mailbox is worth a look.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../board/control.h"
#include "../board/memory_map.h"

/* Keep these two in step with ../relay.ts. */
enum operation {
	SYSTEM_CALL,
	POLL,
	LOCATE_MAPPING,
	LIST_FOLDER,
	READ_FILE,
	REAL_PATH,
	SHELL,
	RESTART,
};

struct mailbox {
	/* The host raises the first to ask, and the relay makes the second equal to answer. */
	volatile int64_t asked, answered;
	int64_t operation, arguments[7];
	/* Minus the error's number on failure. An operation that gives text gives its length. */
	int64_t result;
	uint64_t board_time_ns;
	char data[];
};

#define DATA_BYTES (MAILBOX_BYTES - sizeof(struct mailbox))

static struct mailbox *mailbox;

/* The node is not kept open, since that would keep the board from being unloaded. */
static int ask_board(unsigned long request, uint64_t *value)
{
	int board = open("/dev/" BOARD_DEVICE_NAME, O_RDWR);
	int result;

	if (board < 0)
		return -1;
	result = ioctl(board, request, value);
	close(board);
	return result;
}

/* Waits on the board's clock, which moves from event to event until a descriptor is ready. */
static int64_t poll_in_board_time(struct pollfd *watched, int count, uint64_t timeout_ns)
{
	uint64_t now_ns = mailbox->board_time_ns, deadline_ns = now_ns + timeout_ns;
	int ready;

	while (!(ready = poll(watched, count, 0)) && now_ns < deadline_ns) {
		now_ns = deadline_ns;
		if (ask_board(BOARD_STEP, &now_ns))
			return -1;
	}
	return ready;
}

static int64_t locate_mapping(uint64_t address)
{
	return ask_board(BOARD_LOCATE_MAPPING, &address) ? -1 : (int64_t)address;
}

static int64_t list_folder(const char *path)
{
	DIR *folder = opendir(path);
	int64_t length = 0;

	if (!folder)
		return -1;
	for (struct dirent *entry; (entry = readdir(folder));) {
		if (strcmp(entry->d_name, ".") && strcmp(entry->d_name, ".."))
			length += sprintf(mailbox->data + length, "%s\n", entry->d_name);
	}
	closedir(folder);
	return length;
}

static int64_t read_file(const char *path)
{
	FILE *file = fopen(path, "r");
	int64_t length;

	if (!file)
		return -1;
	length = fread(mailbox->data, 1, DATA_BYTES, file);
	if (ferror(file))
		length = -1;
	fclose(file);
	return length;
}

static int64_t real_path(const char *path)
{
	char resolved[PATH_MAX];

	return realpath(path, resolved) ? sprintf(mailbox->data, "%s", resolved) : -1;
}

/* Gives what the command printed, and leaves its status in the first argument. */
static int64_t run_shell(const char *command)
{
	FILE *output = popen(command, "r");
	int64_t length;

	if (!output)
		return -1;
	length = fread(mailbox->data, 1, DATA_BYTES, output);
	mailbox->arguments[0] = pclose(output);
	return length;
}

/* Returns -1 and sets errno on failure. */
static int64_t perform(void)
{
	const int64_t *a = mailbox->arguments;

	switch (mailbox->operation) {
	case SYSTEM_CALL:
		return syscall(a[0], a[1], a[2], a[3], a[4], a[5], a[6]);
	case POLL:
		return poll_in_board_time((struct pollfd *)mailbox->data, a[0], a[1]);
	case LOCATE_MAPPING:
		return locate_mapping(a[0]);
	case LIST_FOLDER:
		return list_folder(mailbox->data);
	case READ_FILE:
		return read_file(mailbox->data);
	case REAL_PATH:
		return real_path(mailbox->data);
	case SHELL:
		return run_shell(mailbox->data);
	case RESTART:
		return 0;
	default:
		errno = ENOSYS;
		return -1;
	}
}

static void serve_until_restart(int port)
{
	int64_t operation;

	do {
		char bell = 0;
		int64_t result;

		while (mailbox->asked == mailbox->answered) {
			/* Until QEMU has announced its end of the port, a read gives nothing. */
			if (read(port, &bell, 1) < 1)
				usleep(1000);
		}
		operation = mailbox->operation;
		result = perform();
		mailbox->result = result == -1 ? -errno : result;
		ask_board(BOARD_GET_TIME, &mailbox->board_time_ns);
		__sync_synchronize();
		mailbox->answered = mailbox->asked;
		if (write(port, &bell, 1) < 1)
			err(1, "write to the host");
	} while (operation != RESTART);
}

int main(int count, char **arguments)
{
	int port = count == 2 ? open(arguments[1], O_RDWR | O_CLOEXEC) : -1;
	int memory = open("/dev/mem", O_RDWR | O_CLOEXEC);
	int status = 0;

	if (port < 0 || memory < 0)
		err(1, "open");
	/* At its physical address, so that the host can write pointers into it that hold here. */
	mailbox = mmap((void *)MAILBOX_ADDRESS, MAILBOX_BYTES, PROT_READ | PROT_WRITE,
		       MAP_SHARED | MAP_FIXED_NOREPLACE, memory, MAILBOX_ADDRESS);
	if (mailbox == MAP_FAILED)
		err(1, "mmap");
	puts("The relay is ready");
	fflush(stdout);
	/* A child serves, so that its exit frees what the host's program left open or mapped. */
	while (status == 0) {
		if (fork() == 0) {
			serve_until_restart(port);
			return 0;
		}
		if (wait(&status) < 0)
			err(1, "wait");
	}
	errx(1, "ended with status %#x", status);
}
