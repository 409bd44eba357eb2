// Periodic geometry for drawing. `period` is the side of the torus, and is unset in any other world.

/** Return the periodic image of `position` that is nearest to `reference`. */
function findNearestImage(reference, position, period) {
  if (!period) return position;
  return position.map((value, axis) => value - period * Math.round((value - reference[axis]) / period));
}

/** Return the image of `position` that is inside the arena. */
const wrapPosition = (position, period) => findNearestImage([period / 2, period / 2], position, period);

/** Return the offsets from the arena to its eight adjacent images. */
function listImageOffsets(period) {
  if (!period) return [];
  const shifts = [0, -period, period];
  return shifts.flatMap((dx) => shifts.map((dy) => [dx, dy])).slice(1);
}

const translatePositions = (positions, [dx, dy]) => positions.map(([x, y]) => [x + dx, y + dy]);

/** Return the periodic images of `positions` that are within `margin` of the arena. */
function findImagesNearArena(positions, period, margin) {
  const images = listImageOffsets(period).flatMap((offset) => translatePositions(positions, offset));
  return images.filter((image) => image.every((value) => value > -margin && value < period + margin));
}

/** Return a polygonal `cell`, and those of its periodic images that may overlap the arena. */
function listCellImages(cell, period) {
  if (!period) return [cell];
  const [x, y, loops] = cell;
  const centres = findImagesNearArena([[x, y]], period, computeMaxRadius(loops.flat()));
  return [cell, ...centres.map((centre) => [...centre, loops])];
}
