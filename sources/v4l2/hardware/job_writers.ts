/** Turns a frame's parameters into a job, straight in the memory that the worker reads. */

import type { HardwarePlan } from "../../../isp/hardware/abilities.ts";
import { bcm2835Crop } from "../../../isp/hardware/abilities.ts";
import { IspControls } from "../../../isp/hardware/bcm2835/controls.ts";
import { ShadingTable } from "../../../isp/hardware/bcm2835/shading.ts";
import { readStatistics } from "../../../isp/hardware/bcm2835/statistics.ts";
import { BackEndConfigs } from "../../../isp/hardware/pisp/back_end.ts";
import type { ProcessOptions } from "../../../isp/isp.ts";
import type { IspParams } from "../../../isp/params.ts";
import type { Statistics } from "../../../isp/statistics.ts";
import type { HardwareIspSetup } from "../../hardware.ts";
import { packControls } from "../controls.ts";
import { BCM2835_JOB, type IspDriverFacts, type IspJob } from "./jobs.ts";
import { pispImageOf } from "./measurer.ts";

export interface JobWriter {
  /** It throws if the hardware cannot do this job, and then nothing has changed. */
  write(memory: Uint8Array, params: IspParams, options: ProcessOptions): IspJob;
  /** After the job. */
  statisticsIn?(memory: Uint8Array): Statistics;
}

export function backEndWriter(
  { input, binning, keepsHistory }: HardwareIspSetup,
  { outputs }: HardwarePlan,
  { strides }: IspDriverFacts,
): JobWriter {
  return new BackEndConfigs({
    input: pispImageOf(input),
    binning,
    yuvEncoding: outputs[0].yuvEncoding,
    outputs: outputs.map((output, index) => ({ ...output, strideBytes: strides[index] })),
    keepsHistory,
    keepsBlackLevels: true,
    stretchesLevels: true,
  });
}

export function bcm2835Writer(
  { input }: HardwareIspSetup,
  { outputs }: HardwarePlan,
  { shadingFd }: IspDriverFacts,
): JobWriter {
  const isMono = input.order === "MONO";
  const controls = new IspControls({ frame: input, isMono, shadingFd: shadingFd! });
  const table = new ShadingTable(input);
  const usualCrop = bcm2835Crop(outputs.map(({ crop }) => crop), input);
  return {
    write(memory, params, { crops }): IspJob {
      const crop = crops ? bcm2835Crop(crops, input) : usualCrop;
      const values = controls.of(params);
      packControls(memory.subarray(...BCM2835_JOB.controls), values);
      if (params.shading) table.write(memory.subarray(...BCM2835_JOB.shading), params.shading);
      return { crop, controlCount: values.length, hasShading: Boolean(params.shading) };
    },
    statisticsIn: (memory) => readStatistics(memory.subarray(...BCM2835_JOB.statistics)),
  };
}
