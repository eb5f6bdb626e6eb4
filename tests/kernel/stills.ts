// The pictures that the guest takes. vivid-000 is single-planar, vivid-001 multi-planar, vivid-002
// takes a range of sizes, and the sensors are vimc's.

export const STILLS = [
  { camera: "vivid-000", mode: "SRGGB8:640x360" },
  { camera: "vivid-000", mode: "SGRBG10:640x360", options: " --hflip" },
  { camera: "vivid-001", mode: "SGBRG12:640x360" },
  { camera: "vivid-001", mode: "SBGGR16:640x360" },
  { camera: "vivid-001", mode: "R10:320x180" },
  { camera: "vivid-000", mode: "YUYV:640x360" },
  { camera: "vivid-001", mode: "NV12:640x360" },
  { camera: "vivid-002", mode: "YUYV:640x480" },
  { camera: "Sensor A", mode: "SGRBG10:320x240" },
  { camera: "Sensor B", mode: "SBGGR8:320x240", options: " --hflip" },
];
