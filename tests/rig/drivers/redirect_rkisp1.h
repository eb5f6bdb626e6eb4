/* SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause */
/* What rkisp1 needs on top of redirect.h. */
#include <linux/phy/phy.h>
#include <linux/wait.h>

/* Every PHY call accepts a null PHY. The helper for its timings is not in Debian's x86 kernel. */
#define devm_phy_get(device, name) NULL
#define phy_mipi_dphy_get_default_config(clock, bits, lanes, config) ((void)(config))

/* Without a device tree the kernel would drop the table that tells the driver which chip it has. */
#undef of_match_ptr
#define of_match_ptr(table) (table)

/* STREAMOFF waits for the frame's end, which comes only if the board's clock moves meanwhile. */
#undef wait_event_timeout
#define wait_event_timeout(queue, condition, timeout) ({			\
	u64 deadline_ns = board_now_ns() + jiffies_to_nsecs(timeout);		\
										\
	while (!(condition) && board_now_ns() < deadline_ns)			\
		board_step(deadline_ns);					\
	(condition);								\
})
