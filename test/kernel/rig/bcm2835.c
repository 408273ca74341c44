// SPDX-License-Identifier: MIT
// A platform bus with the name and the errors of a Pi 0 to 4's, under Raspberry Pi's kernel.
// It passes each transfer on to another adapter, behind which the rig's chips are.
#include <linux/delay.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static int wire;
module_param(wire, int, 0);
MODULE_PARM_DESC(wire, "The number of the adapter that carries the transfers");

static bool stuck;
module_param(stuck, bool, 0644);
MODULE_PARM_DESC(stuck, "Something holds the clock low");

static struct i2c_adapter *carrier;
static struct platform_device *controller;

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	int result;

	if (stuck) {
		msleep(1000);
		return -ETIMEDOUT;
	}
	result = i2c_transfer(carrier, messages, count);
	if (result != -ENXIO)
		return result;
	// A write goes into the FIFO whole, while a read has its bytes left over.
	return messages[count - 1].flags & I2C_M_RD ? -EIO : -EREMOTEIO;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = { .master_xfer = transfer, .functionality = functionality };
static struct i2c_adapter bus = { .name = "bcm2835 (i2c@7e804000)", .algo = &algorithm, .nr = 11 };

static int __init add_bus(void)
{
	carrier = i2c_get_adapter(wire);
	if (!carrier)
		return -ENODEV;
	controller = platform_device_register_simple("fe804000.i2c", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(controller))
		return PTR_ERR(controller);
	bus.dev.parent = &controller->dev;
	return i2c_add_numbered_adapter(&bus);
}
module_init(add_bus);

MODULE_DESCRIPTION("A stand-in for the Raspberry Pi's I2C controller");
MODULE_LICENSE("Dual MIT/GPL");
