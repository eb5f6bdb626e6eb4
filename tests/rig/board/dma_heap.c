// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * A heap of contiguous buffers, under the name that a Pi's CMA heap has. Debian's x86 kernel has no
 * such heap, and does not let a module add one, so this node answers the allocation call itself.
 * What it hands out are real dma-bufs, whose memory is the pool's.
 */
#include <linux/dma-buf.h>
#include <linux/dma-map-ops.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/scatterlist.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <uapi/linux/dma-heap.h>

#include "board.h"

MODULE_IMPORT_NS(DMA_BUF);

/* The one piece of each buffer, with its bus address already filled in. */
struct heap_buffer {
	struct sg_table table;
	struct scatterlist piece;
};

static struct sg_table *map_for_device(struct dma_buf_attachment *attachment,
				       enum dma_data_direction direction)
{
	return &((struct heap_buffer *)attachment->dmabuf->priv)->table;
}

static void unmap_for_device(struct dma_buf_attachment *attachment, struct sg_table *table,
			     enum dma_data_direction direction)
{
}

static dma_addr_t address_of(struct dma_buf *shared)
{
	return sg_dma_address(&((struct heap_buffer *)shared->priv)->piece);
}

static int map_for_program(struct dma_buf *shared, struct vm_area_struct *area)
{
	return dma_pool_ops.mmap(NULL, area, NULL, address_of(shared), shared->size, 0);
}

static void release(struct dma_buf *shared)
{
	dma_pool_ops.free(NULL, shared->size, NULL, address_of(shared), 0);
	kfree(shared->priv);
}

static const struct dma_buf_ops buffer_operations = {
	.map_dma_buf = map_for_device,
	.unmap_dma_buf = unmap_for_device,
	.mmap = map_for_program,
	.release = release,
};

/* A failure other than the lack of pool memory ends the test, so nothing is undone. */
static long allocate(struct file *file, unsigned int request, unsigned long argument)
{
	struct dma_heap_allocation_data __user *user_data = (void __user *)argument;
	struct dma_heap_allocation_data data;
	DEFINE_DMA_BUF_EXPORT_INFO(export);
	struct heap_buffer *buffer;
	struct dma_buf *shared;
	dma_addr_t address;
	int fd;

	if (request != DMA_HEAP_IOCTL_ALLOC)
		return -ENOTTY;
	if (copy_from_user(&data, user_data, sizeof(data)))
		return -EFAULT;
	if (data.fd || !data.len || data.heap_flags || data.fd_flags & ~DMA_HEAP_VALID_FD_FLAGS)
		return -EINVAL;
	export.size = PAGE_ALIGN(data.len);
	if (!dma_pool_ops.alloc(NULL, export.size, &address, GFP_KERNEL, 0))
		return -ENOMEM;
	buffer = kzalloc(sizeof(*buffer), GFP_KERNEL | __GFP_NOFAIL);
	sg_init_table(&buffer->piece, 1);
	sg_dma_address(&buffer->piece) = address;
	sg_dma_len(&buffer->piece) = export.size;
	buffer->table = (struct sg_table){ .sgl = &buffer->piece, .nents = 1, .orig_nents = 1 };
	export.ops = &buffer_operations;
	export.flags = data.fd_flags;
	export.priv = buffer;
	shared = dma_buf_export(&export);
	fd = IS_ERR(shared) ? PTR_ERR(shared) : dma_buf_fd(shared, data.fd_flags);
	if (fd < 0)
		return fd;
	guard(mutex)(&board_lock);
	log_record("heapBuffer", "\"bytes\":%zu", export.size);
	return put_user(fd, &user_data->fd);
}

static const struct file_operations heap_operations = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = allocate,
};

struct miscdevice dma_heap_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "fakeheap",
	.nodename = "dma_heap/linux,cma",
	.fops = &heap_operations,
};
