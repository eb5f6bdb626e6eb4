// SPDX-License-Identifier: GPL-2.0 OR BSD-2-Clause
/*
 * Tells the kernel what is on the board, as a device tree would. Software nodes stand in for the
 * tree's nodes. Supplies need nothing: the kernel makes up those that drivers ask for.
 */
#include <linux/clk-provider.h>
#include <linux/clkdev.h>
#include <linux/dma-map-ops.h>
#include <linux/i2c.h>
#include <linux/irq.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/slab.h>
#include <media/v4l2-fwnode.h>

#include "board.h"

#define SENSOR_ADDRESS 0x10
#define CHIP_CLOCK_HZ 500000000

/* One end of the camera's cable. */
struct node_chain {
	struct software_node device, port, endpoint;
};

/* What must be taken away with a device. */
struct added_device {
	struct i2c_client *client;
	struct platform_device *platform;
	struct clk_hw *clock;
	struct clk_lookup *clock_lookup;
};

static const u32 data_lanes[] = { 1, 2 };
static struct added_device added_sensor, added_receiver, added_back_end;

/*
 * Drivers keep references to nodes after they are unloaded, so the nodes, with all that they point
 * to, are copied out of this module and never freed. Each board's need names of their own.
 */
static void register_node(struct software_node *node, const char *name,
			  const struct software_node *parent, const struct property_entry *properties)
{
	node->name = parent ? kstrdup(name, GFP_KERNEL) :
			      kasprintf(GFP_KERNEL, "%s-%llu", name, ktime_get_ns());
	node->parent = parent;
	node->properties = property_entries_dup(properties);
	WARN_ON(software_node_register(node));
}

static struct fwnode_handle *register_chain(struct node_chain *chain, const char *name,
					    const struct property_entry *of_device,
					    const struct property_entry *of_endpoint)
{
	register_node(&chain->device, name, NULL, of_device);
	register_node(&chain->port, "port@0", &chain->device, NULL);
	register_node(&chain->endpoint, "endpoint@0", &chain->port, of_endpoint);
	return software_node_fwnode(&chain->device);
}

static struct fwnode_handle *describe_sensor(struct node_chain *own, struct node_chain *remote)
{
	const struct property_entry of_device[] = {
		PROPERTY_ENTRY_STRING("compatible", sensor->compatible),
		PROPERTY_ENTRY_U32("rotation", settings.rotation),
		PROPERTY_ENTRY_U32("orientation", V4L2_FWNODE_ORIENTATION_EXTERNAL),
		PROPERTY_ENTRY_U32("clock-frequency", sensor->input_clock_hz),
		{}
	};
	const struct property_entry of_endpoint[] = {
		PROPERTY_ENTRY_U32("bus-type", V4L2_FWNODE_BUS_TYPE_CSI2_DPHY),
		PROPERTY_ENTRY_U32_ARRAY("data-lanes", data_lanes),
		PROPERTY_ENTRY_U64_ARRAY_LEN("link-frequencies", sensor->link_frequencies_hz,
					     sensor->link_frequencies_hz[1] ? 2 : 1),
		PROPERTY_ENTRY_REF("remote-endpoint", &remote->endpoint),
		{}
	};

	return register_chain(own, sensor->name, of_device, of_endpoint);
}

static struct fwnode_handle *describe_receiver(struct node_chain *own, struct node_chain *remote)
{
	const struct property_entry of_device[] = {
		PROPERTY_ENTRY_STRING("compatible", receiver->chip.compatible),
		PROPERTY_ENTRY_U32("brcm,num-data-lanes", ARRAY_SIZE(data_lanes)),
		{}
	};
	const struct property_entry of_endpoint[] = {
		PROPERTY_ENTRY_U32("bus-type", V4L2_FWNODE_BUS_TYPE_CSI2_DPHY),
		PROPERTY_ENTRY_U32_ARRAY("data-lanes", data_lanes),
		PROPERTY_ENTRY_REF("remote-endpoint", &remote->endpoint),
		{}
	};

	return register_chain(own, receiver->chip.driver_name, of_device, of_endpoint);
}

/* The one clock answers to whatever name the device's driver asks for. */
static void add_clock(struct added_device *added, const char *device_name, u32 rate_hz)
{
	added->clock = clk_hw_register_fixed_rate(NULL, device_name, NULL, 0, rate_hz);
	added->clock_lookup = clkdev_hw_create(added->clock, NULL, "%s", device_name);
}

static void add_sensor(struct fwnode_handle *node)
{
	struct i2c_board_info info = { .addr = SENSOR_ADDRESS, .fwnode = node };
	char device_name[I2C_NAME_SIZE];

	sensor->power_up();
	snprintf(device_name, sizeof(device_name), "%d-%04x", i2c_bus.nr, SENSOR_ADDRESS);
	add_clock(&added_sensor, device_name, sensor->input_clock_hz);
	strscpy(info.type, sensor->name);
	WARN_ON(i2c_add_numbered_adapter(&i2c_bus));
	added_sensor.client = i2c_new_client_device(&i2c_bus, &info);
}

/* An interrupt with no wire behind it, which only generic_handle_irq_safe() raises. */
static int allocate_irq(void)
{
	int irq = irq_alloc_desc(0);

	irq_set_chip_and_handler(irq, &dummy_irq_chip, handle_simple_irq);
	irq_modify_status(irq, IRQ_NOREQUEST | IRQ_NOAUTOEN, IRQ_NOPROBE);
	return irq;
}

/* A platform device binds to the driver of the same name. */
static void add_chip(struct added_device *added, struct chip *chip, struct fwnode_handle *node)
{
	struct platform_device *device =
		platform_device_alloc(chip->driver_name, PLATFORM_DEVID_NONE);
	struct resource interrupt;

	if (chip->power_up)
		chip->power_up();
	add_clock(added, chip->driver_name, CHIP_CLOCK_HZ);
	chip->irq = allocate_irq();
	interrupt = DEFINE_RES_IRQ(chip->irq);
	platform_device_add_resources(device, &interrupt, 1);
	device->dev.fwnode = node;
	device->dev.of_node = (struct device_node *)node; /* For drivers/redirect.h. */
	set_dma_ops(&device->dev, &dma_pool_ops);
	WARN_ON(platform_device_add(device));
	added->platform = device;
}

void devices_add(void)
{
	struct node_chain *sensor_nodes = kzalloc(sizeof(*sensor_nodes), GFP_KERNEL);
	struct node_chain *receiver_nodes = kzalloc(sizeof(*receiver_nodes), GFP_KERNEL);
	struct fwnode_handle *sensor_node = describe_sensor(sensor_nodes, receiver_nodes);
	struct fwnode_handle *receiver_node = describe_receiver(receiver_nodes, sensor_nodes);

	add_sensor(sensor_node);
	add_chip(&added_receiver, &receiver->chip, receiver_node);
	if (settings.has_back_end)
		add_chip(&added_back_end, &back_end, NULL);
}

/* The device lets go of its node first, since it would release a reference that it never took. */
static void remove_device(struct added_device *added)
{
	if (added->client) {
		added->client->dev.fwnode = NULL;
		i2c_unregister_device(added->client);
	} else {
		int irq = platform_get_irq(added->platform, 0);

		added->platform->dev.fwnode = NULL;
		platform_device_unregister(added->platform);
		irq_free_desc(irq);
	}
	clkdev_drop(added->clock_lookup);
	clk_hw_unregister_fixed_rate(added->clock);
}

void devices_remove(void)
{
	if (settings.has_back_end)
		remove_device(&added_back_end);
	remove_device(&added_receiver);
	remove_device(&added_sensor);
	i2c_del_adapter(&i2c_bus);
}
