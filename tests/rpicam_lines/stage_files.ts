// The post-processing files that lines name, with the figures of those that rpicam-apps installs.

const point = (q, target) => ({ q, width: 0.05, target, max_up: 5, max_down: 0.5 });

export const STAGE_FILES = {
  "annotate_cv.json": {
    annotate_cv: { text: "Frame %frame exp %exp ag %ag dg %dg", thickness: 2, alpha: 0.3 },
  },
  // The stock file is silent; those who wait for its messages turn `verbose` on.
  "motion_detect.json": {
    motion_detect: {
      ...{ roi_x: 0.1, roi_y: 0.1, roi_width: 0.8, roi_height: 0.8 },
      ...{ hskip: 2, vskip: 2, verbose: 1 },
    },
  },
  "hdr.json": {
    hdr: {
      num_frames: 8,
      lp_filter_strength: 0.2,
      lp_filter_threshold: [0, 10, 2048, 205, 4095, 205],
      global_tonemap_points: [point(0.1, 0.15), point(0.5, 0.45), point(0.8, 0.7)],
      global_tonemap_strength: 1,
      local_pos_strength: [0, 6, 1024, 2, 4095, 2],
      local_neg_strength: [0, 4, 1024, 1.5, 4095, 1.5],
      local_tonemap_strength: 1,
      local_colour_scale: 0.8,
    },
  },
  "hailo_yolov6_inference.json": { hailo_yolo_inference: {}, object_detect_draw_cv: {} },
};
