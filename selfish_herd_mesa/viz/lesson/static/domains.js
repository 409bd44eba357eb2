// Computes the domain outlines, for drawing only. Every number on the page comes from the model.

const ARC_SEGMENT_ANGLE = TAU / 120; // arcs are approximated by chords of at most this angle

/** Return the part of a polygon that is nearer to the origin than to the point (`dx`, `dy`). */
function clipByBisector(vertices, dx, dy) {
  const threshold = (dx * dx + dy * dy) / 2;
  if (vertices.every(([x, y]) => x * dx + y * dy <= threshold)) return vertices;
  const clipped = [];
  let [previousX, previousY] = vertices.at(-1);
  for (const vertex of vertices) {
    const [x, y] = vertex;
    const previousExcess = previousX * dx + previousY * dy - threshold;
    const excess = x * dx + y * dy - threshold;
    if (previousExcess > 0 !== excess > 0) {
      const fraction = previousExcess / (previousExcess - excess);
      clipped.push([interpolate(previousX, x, fraction), interpolate(previousY, y, fraction)]);
    }
    if (excess <= 0) clipped.push(vertex);
    previousX = x;
    previousY = y;
  }
  return clipped;
}

/** Return the polygon of a circular sector at the origin. `view` is its angle, in degrees. */
function createSector(radius, heading, view) {
  const sweep = (Math.min(view, 360) * TAU) / 360;
  const segmentCount = Math.ceil(sweep / ARC_SEGMENT_ANGLE);
  const arc = Array.from({ length: segmentCount + 1 }, (_, index) => {
    const angle = heading + sweep * (index / segmentCount - 0.5);
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  });
  return view < 360 ? [[0, 0], ...arc] : arc;
}

/** Return the distance from the origin to the farthest of `vertices`. */
const computeMaxRadius = (vertices) => Math.sqrt(vertices.reduce((max, [x, y]) => Math.max(max, x * x + y * y), 0));

/** For each animal, return its Voronoi cell within the square around its disc, and the neighbours that clip it. */
function computeVoronoiCells(animalPositions, radius, period) {
  const positions = [...animalPositions, ...findImagesNearArena(animalPositions, period, 2 * radius)];
  const xCoordinates = positions.map(([x]) => x);
  const sortedIndices = [...positions.keys()].sort((first, second) => xCoordinates[first] - xCoordinates[second]);
  const cells = [];
  sortedIndices.forEach((index, rank) => {
    if (index >= animalPositions.length) return; // a periodic image
    const [x, y] = positions[index];
    const neighbourOffsets = [];
    let vertices = [[-radius, -radius], [radius, -radius], [radius, radius], [-radius, radius]];
    let cutoff = 2 * radius; // a neighbour beyond this distance cannot clip the cell
    for (let rankOffset = 1, isWithinCutoff = true; isWithinCutoff; rankOffset++) {
      isWithinCutoff = false;
      for (const neighbour of [sortedIndices[rank - rankOffset], sortedIndices[rank + rankOffset]]) {
        if (neighbour === undefined) continue;
        const [neighbourX, neighbourY] = positions[neighbour];
        const dx = neighbourX - x;
        const dy = neighbourY - y;
        isWithinCutoff ||= Math.abs(dx) < cutoff;
        const clipped = dx * dx + dy * dy < cutoff * cutoff ? clipByBisector(vertices, dx, dy) : vertices;
        if (clipped === vertices) continue;
        neighbourOffsets.push([dx, dy]);
        vertices = clipped;
        cutoff = 2 * Math.min(computeMaxRadius(clipped), radius);
      }
    }
    cells[index] = { vertices, neighbourOffsets };
  });
  return cells;
}

/** Return the requested `fullCells` and `visibleCells`. Each cell is [x, y, loops]. */
function computeOutlines({ positions, headings, views, radius, period }, includeFull, includeVisible) {
  if (!includeFull && !includeVisible) return {};
  const voronoiCells = computeVoronoiCells(positions, radius, period);
  const clipToView = (getView) => voronoiCells.map(({ vertices, neighbourOffsets }, index) => {
    const view = getView(index);
    const isInsideDisc = view === 360 && computeMaxRadius(vertices) <= radius;
    if (isInsideDisc) return [...positions[index], [vertices]];
    const sector = createSector(radius, view < 360 ? headings[index] : 0, view);
    const loop = neighbourOffsets.reduceRight((polygon, [dx, dy]) => clipByBisector(polygon, dx, dy), sector);
    return [...positions[index], [loop]];
  });
  return {
    fullCells: includeFull ? clipToView(() => 360) : undefined,
    visibleCells: includeVisible ? clipToView((index) => views[index]) : undefined,
  };
}
