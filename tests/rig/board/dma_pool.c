// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * The devices' memory. Debian's x86 kernel has no CMA, and so no contiguous block above 4 MiB.
 * Frames therefore go to RAM that the kernel's command line keeps from it. Bus addresses are
 * physical ones.
 */
#include <linux/dma-map-ops.h>
#include <linux/genalloc.h>
#include <linux/io.h>
#include <linux/mm.h>
#include <linux/scatterlist.h>
#include <linux/sizes.h>

#include "board.h"
#include "memory_map.h"

static struct gen_pool *pool;
static void *pool_memory;

int dma_pool_open(void)
{
	pool = gen_pool_create(PAGE_SHIFT, NUMA_NO_NODE);
	pool_memory = memremap(DMA_POOL_ADDRESS, DMA_POOL_BYTES, MEMREMAP_WB);
	if (!pool || !pool_memory)
		return -ENOMEM;
	return gen_pool_add(pool, DMA_POOL_ADDRESS, DMA_POOL_BYTES, NUMA_NO_NODE);
}

void dma_pool_close(void)
{
	memunmap(pool_memory);
	/* Destroying a pool is fatal while a driver has leaked a buffer from it. */
	if (gen_pool_avail(pool) == DMA_POOL_BYTES)
		gen_pool_destroy(pool);
}

void *dma_pool_memory(u64 bus_address, size_t bytes)
{
	if (bus_address < DMA_POOL_ADDRESS ||
	    bus_address + bytes > DMA_POOL_ADDRESS + DMA_POOL_BYTES)
		return NULL;
	return pool_memory + (bus_address - DMA_POOL_ADDRESS);
}

static void *allocate_buffer(struct device *device, size_t bytes, dma_addr_t *bus_address,
			     gfp_t flags, unsigned long attributes)
{
	size_t used_bytes = DMA_POOL_BYTES - gen_pool_avail(pool);
	void *memory;

	if (settings.memory_mib != UNSET && used_bytes + bytes > (size_t)settings.memory_mib * SZ_1M)
		return NULL;
	*bus_address = gen_pool_alloc(pool, bytes);
	memory = dma_pool_memory(*bus_address, bytes);
	/* An earlier command's picture must not pass for a new one. */
	return memory ? memset(memory, 0, bytes) : NULL;
}

static void free_buffer(struct device *device, size_t bytes, void *memory, dma_addr_t bus_address,
			unsigned long attributes)
{
	gen_pool_free(pool, bus_address, bytes);
}

static int map_buffer(struct device *device, struct vm_area_struct *area, void *memory,
		      dma_addr_t bus_address, size_t bytes, unsigned long attributes)
{
	return remap_pfn_range(area, area->vm_start, PHYS_PFN(bus_address),
			       area->vm_end - area->vm_start, area->vm_page_prot);
}

/* These two let a driver export its buffers. The pool's pages are only named, never looked at. */
static int describe_buffer(struct device *device, struct sg_table *table, void *memory,
			   dma_addr_t bus_address, size_t bytes, unsigned long attributes)
{
	int error = sg_alloc_table(table, 1, GFP_KERNEL);

	if (!error)
		sg_set_page(table->sgl, pfn_to_page(PHYS_PFN(bus_address)), PAGE_ALIGN(bytes), 0);
	return error;
}

static int map_pieces(struct device *device, struct scatterlist *pieces, int count,
		      enum dma_data_direction direction, unsigned long attributes)
{
	struct scatterlist *piece;
	int index;

	for_each_sg(pieces, piece, count, index) {
		sg_dma_address(piece) = sg_phys(piece);
		sg_dma_len(piece) = piece->length;
	}
	return count;
}

const struct dma_map_ops dma_pool_ops = {
	.alloc = allocate_buffer,
	.free = free_buffer,
	.mmap = map_buffer,
	.get_sgtable = describe_buffer,
	.map_sg = map_pieces,
};
