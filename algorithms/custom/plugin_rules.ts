const RESERVED_VENDORS = ["rpi", "ipu3", "camtool"];

export const MAX_PLUGINS = 16;
export const PLUGIN_NAME_RULE = `like acme.awb, with a vendor other than ${
  RESERVED_VENDORS.join(", ")
}`;

export function isPluginName(name: unknown): name is string {
  return typeof name === "string" && /^[a-z][\w-]{0,31}\.[\w-]{1,32}$/i.test(name) &&
    !RESERVED_VENDORS.includes(name.split(".")[0]);
}
