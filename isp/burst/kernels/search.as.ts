// The search for each tile's shift, whose method `../align.ts` gives. A shift is two floats, across
// and down. Each thread has its own copy of the variables here.

import { windowCost, windowExceeds, windowSum } from "./windows.as.ts";

const WINDOW = 16;
/** How far the smallest plane is searched, in its samples. */
const SEARCH_RADIUS = 6;
const MOST_MOVES = 3;
/** A move must bring the cost down to this share. */
const WORTHWHILE: f64 = 0.85;
/** The pull towards the starting shift, as a share of the cost at one sample's distance. */
const PULL: f64 = 0.25;
/** Tiles darker or brighter than these levels of the mosaic say little about exposure. */
const LEAST_TELLING: f64 = 24;
const MOST_TELLING: f64 = 10_000;

let ownPlane: usize = 0;
let otherPlane: usize = 0;
let planePitch = 0;
let planeWidth = 0;
let planeHeight = 0;
let planeMargin = 0;
let planeRight = 0;
let planeBottom = 0;

/** The corner of the tile's window in the reference. */
let left = 0;
let top = 0;
/** The best shift so far, which may have a fraction, and the cost at its nearest whole one. */
let bestX: f64 = 0;
let bestY: f64 = 0;
let bestCost: f64 = 0;

/** Names the reference's grey plane and the other frame's, for the calls that follow. */
export function usePlanes(
  own: usize,
  other: usize,
  pitch: i32,
  width: i32,
  height: i32,
  margin: i32,
  right: i32,
  bottom: i32,
): void {
  ownPlane = own;
  otherPlane = other;
  planePitch = pitch;
  planeWidth = width;
  planeHeight = height;
  planeMargin = margin;
  planeRight = right;
  planeBottom = bottom;
}

// @inline
function clamp<T>(value: T, least: T, most: T): T {
  return min<T>(max<T>(value, least), most);
}

// @inline
function whole(value: f64): i32 {
  return nearest(value) as i32;
}

// @inline
function windowIn(plane: usize, x: i32, y: i32): usize {
  return plane + (top + y) * planePitch + 2 * (left + x);
}

function costAt(x: i32, y: i32, ownX: i32, ownY: i32): f64 {
  if (left + x < -planeMargin || left + x + WINDOW > planeRight) return Infinity;
  if (top + y < -planeMargin || top + y + WINDOW > planeBottom) return Infinity;
  return windowCost(windowIn(ownPlane, ownX, ownY), windowIn(otherPlane, x, y), planePitch);
}

/** At the frame's edges the window moves inwards, to where both frames have something to show. */
function inside(start: i32, shift: i32, length: i32): i32 {
  return clamp(clamp(start + shift, 1, length - WINDOW - 1) - shift, 0, max(0, length - WINDOW));
}

function startTile(column: i32, row: i32, x: f64, y: f64): void {
  left = inside(column * WINDOW, whole(x), planeWidth);
  top = inside(row * WINDOW, whole(y), planeHeight);
  bestX = x;
  bestY = y;
  bestCost = costAt(whole(x), whole(y), 0, 0);
}

/** Takes this shift if its cost is below that share of the best so far. */
function consider(x: f64, y: f64, share: f64): void {
  if (whole(x) == whole(bestX) && whole(y) == whole(bestY)) return;
  const cost = costAt(whole(x), whole(y), 0, 0);
  if (!(cost < share * bestCost)) return;
  bestX = x;
  bestY = y;
  bestCost = cost;
}

/** Tries each whole shift around the best so far, and says whether one was worth moving to. */
function searchAround(radius: i32): bool {
  const x = bestX, y = bestY, cost = bestCost;
  for (let down = -radius; down <= radius; down++) {
    for (let across = -radius; across <= radius; across++) {
      consider((whole(x) + across) as f64, (whole(y) + down) as f64, 1);
    }
  }
  if (bestCost < WORTHWHILE * cost) return true;
  bestX = x;
  bestY = y;
  bestCost = cost;
  return false;
}

/**
 * Detail that enters the window on one side only would tilt the costs. Moving the reference's window
 * the opposite way tilts them back.
 */
function evenCost(oneWay: f64, x: i32, y: i32, across: i32, down: i32): f64 {
  return (oneWay + costAt(x, y, -across, -down)) / 2;
}

function refine(): void {
  for (let moves = 0;; moves++) {
    const x = whole(bestX), y = whole(bestY);
    const west = costAt(x - 1, y, 0, 0), east = costAt(x + 1, y, 0, 0);
    const north = costAt(x, y - 1, 0, 0), south = costAt(x, y + 1, 0, 0);
    const northWest = costAt(x - 1, y - 1, 0, 0), northEast = costAt(x + 1, y - 1, 0, 0);
    const southWest = costAt(x - 1, y + 1, 0, 0), southEast = costAt(x + 1, y + 1, 0, 0);
    const lowest = min(
      min(min(west, east), min(north, south)),
      min(min(northWest, northEast), min(southWest, southEast)),
    );
    if (moves < MOST_MOVES && lowest < WORTHWHILE * bestCost && searchAround(1)) continue;
    fitFraction(
      evenCost(west, x, y, -1, 0),
      evenCost(east, x, y, 1, 0),
      evenCost(north, x, y, 0, -1),
      evenCost(south, x, y, 0, 1),
      (northWest + southEast - northEast - southWest) / 4,
    );
    return;
  }
}

function fitFraction(west: f64, east: f64, north: f64, south: f64, twist: f64): void {
  const x = nearest(bestX), y = nearest(bestY);
  const bendX = max<f64>(0, west + east - 2 * bestCost);
  const bendY = max<f64>(0, north + south - 2 * bestCost);
  const most = 0.95 * sqrt(bendX * bendY);
  const bendXY = clamp(twist, -most, most);
  const pull = PULL * 2 * bestCost + 1;
  const pushX = (west - east) / 2 + pull * (bestX - x);
  const pushY = (north - south) / 2 + pull * (bestY - y);
  const determinant = (bendX + pull) * (bendY + pull) - bendXY * bendXY;
  const stepX = ((bendY + pull) * pushX - bendXY * pushY) / determinant;
  const stepY = ((bendX + pull) * pushY - bendXY * pushX) / determinant;
  // Some costs are infinite at the end of the margins.
  if (!isFinite(stepX + stepY)) return;
  bestX = x + clamp<f64>(stepX, -1, 1);
  bestY = y + clamp<f64>(stepY, -1, 1);
}

/** Writes the shifts of a row of tiles. `coarse` holds the next smaller plane's, or is 0. */
export function alignTiles(
  shifts: usize,
  row: i32,
  columns: i32,
  coarse: usize,
  coarseColumns: i32,
  coarseRows: i32,
): void {
  for (let column = 0; column < columns; column++) {
    if (coarse) {
      // The tile that holds this one comes first, then the eight around that.
      for (let step = 0; step < 9; step++) {
        const around = (step + 4) % 9;
        const across = clamp((column >> 1) + around % 3 - 1, 0, coarseColumns - 1);
        const down = clamp((row >> 1) + around / 3 - 1, 0, coarseRows - 1);
        const at = coarse + 8 * (down * coarseColumns + across);
        const x = (load<f32>(at) as f64) * 2, y = (load<f32>(at, 4) as f64) * 2;
        if (step == 0) startTile(column, row, x, y);
        else consider(x, y, WORTHWHILE);
      }
      consider(0, 0, WORTHWHILE);
    } else {
      startTile(column, row, 0, 0);
      searchAround(SEARCH_RADIUS);
    }
    refine();
    store<f32>(shifts + 8 * (row * columns + column), bestX as f32);
    store<f32>(shifts + 8 * (row * columns + column), bestY as f32, 4);
  }
}

/**
 * Lists how many times brighter the reference is in each tile where that can be told, and returns
 * how many there are. It leaves out those with a sample above `highest`. `shifts` may be 0, for none.
 */
export function compareBrightness(
  ratios: usize,
  shifts: usize,
  columns: i32,
  rows: i32,
  highest: i32,
  rootScale: f64,
  rootOffset: f64,
): i32 {
  const divisor = rootScale * rootScale * WINDOW * WINDOW;
  let count = 0;
  for (let tile = 0; tile < columns * rows; tile++) {
    const x: f64 = shifts ? load<f32>(shifts + 8 * tile) : 0;
    const y: f64 = shifts ? load<f32>(shifts + 8 * tile, 4) : 0;
    startTile(tile % columns, tile / columns, x, y);
    const window = windowIn(ownPlane, 0, 0);
    if (bestCost == Infinity || windowExceeds(window, planePitch, highest)) continue;
    const own = windowSum(window, planePitch) / divisor - rootOffset;
    const other = windowSum(windowIn(otherPlane, whole(x), whole(y)), planePitch) / divisor -
      rootOffset;
    if (max(own, other) <= LEAST_TELLING || min(own, other) >= MOST_TELLING) continue;
    store<f32>(ratios + 4 * count++, (max<f64>(own, 1) / max<f64>(other, 1)) as f32);
  }
  return count;
}
