/** What can keep a measurement from being made, and what the user can do about each. */

export const TROUBLES = {
  dark: {
    problem: "the scene is too dark",
    remedy: "Take off any cap, add light, and point the camera at something pale",
  },
  clipped: {
    problem: "the scene is so bright that the picture is clipped",
    remedy: "Dim the light, close the iris, or cover the lens with white paper",
  },
  noisy: {
    problem: "noise or highlights are clipped all over the picture at high gains",
    remedy: "Point the camera at something plain and evenly lit",
  },
  flicker: {
    problem: "the light is changing within each frame, as a lamp on the mains flickers",
    remedy: "Use daylight or a torch, and switch other lamps off",
  },
  changing: {
    problem: "the light is changing",
    remedy: "Use steady daylight or a torch, away from screens and lamps that flicker",
  },
  movement: {
    problem: "the scene is changing, as something moves",
    remedy: "Fix the camera in place, and point it at something still",
  },
  colourless: {
    problem: "the four colours of the filter all see the same level",
    remedy: "Point the camera at something green, in visible light",
  },
  unresponsive: {
    problem: "the exposure control does not change the picture",
    remedy: "Switch off any external trigger or test pattern",
  },
  irregular: {
    problem: "too many frames were lost or came late",
    remedy:
      "Stop other work, and check the cable. A trigger must be regular, and a slow one needs --camera-timeout",
  },
} satisfies Record<string, { problem: string; remedy: string }>;

export type Trouble = keyof typeof TROUBLES;

/** Ends a measurement that would otherwise have to guess. */
export class Spoiled extends Error {
  constructor(readonly trouble: Trouble) {
    super(TROUBLES[trouble].problem);
  }
}
