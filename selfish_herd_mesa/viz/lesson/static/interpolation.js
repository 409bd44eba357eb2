// Python sends about ten frames per second. The animation interpolates between them.

/** Interpolate between two angles along the shorter arc. */
const interpolateAngle = (start, end, fraction) => start + fraction * Math.atan2(Math.sin(end - start), Math.cos(end - start));

class FrameInterpolator {
  currentFrame = null; // the target frame, with interpolated positions and headings
  fraction = 1;

  get isAnimating() {
    return this.fraction < 1;
  }

  get remainingSeconds() {
    return (1 - this.fraction) * this.durationSeconds;
  }

  /** Animate from the current positions to `frame`. A `durationSeconds` of 0 jumps to it. */
  setTarget(frame, durationSeconds) {
    const source = durationSeconds ? this.currentFrame : frame;
    // Equal counts are matched by index, so that offspring start at their parents' positions.
    const matchesByIndex = source.ids.length === frame.ids.length;
    const sourceIndexById = new Map(source.ids.map((id, index) => [id, index]));
    const sourceIndices = frame.ids.map((id, index) => (matchesByIndex ? index : sourceIndexById.get(id)));
    this.start = {
      positions: sourceIndices.map((sourceIndex, index) => source.positions[sourceIndex] ?? frame.positions[index]),
      headings: sourceIndices.map((sourceIndex, index) => source.headings[sourceIndex] ?? frame.headings[index]),
      hunters: frame.hunters.map((hunter) => source.hunters.find(({ chaseId }) => chaseId === hunter.chaseId) ?? hunter),
    };
    this.targetFrame = frame;
    this.durationSeconds = durationSeconds;
    this.fraction = durationSeconds ? 0 : 1;
    this.advance(0);
  }

  advance(seconds) {
    if (this.isAnimating) this.fraction = Math.min(this.fraction + seconds / this.durationSeconds, 1);
    const { start, targetFrame, fraction } = this;
    const { period } = targetFrame;
    const interpolatePosition = (from, to) => wrapPosition(interpolatePoint(findNearestImage(to, from, period), to, fraction), period);
    this.currentFrame = {
      ...targetFrame,
      positions: targetFrame.positions.map((position, index) => interpolatePosition(start.positions[index], position)),
      headings: targetFrame.headings.map((heading, index) => interpolateAngle(start.headings[index], heading, fraction)),
      hunters: targetFrame.hunters.map((hunter, index) => ({ ...hunter, position: interpolatePosition(start.hunters[index].position, hunter.position) })),
    };
  }
}
