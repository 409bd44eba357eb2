// The card of the selected animal: its areas and probes, or the stepwise construction of its domain.
// The text for students calls a half-plane's boundary a "fence".

const STAGE_MILLISECONDS = { areaChanged: 1300, areaUnchanged: 350 }; // during automatic playback

const formatArea = (area) => `${area.toLocaleString("en", { maximumFractionDigits: area < 100 ? 1 : 0 })} BL²`;

/** A labelled value with a horizontal bar. */
class AreaBar {
  valueLabel = createElement("b");
  bar = createDiv("sh-bar");

  constructor(label, colour) {
    this.bar.style.background = colour;
    this.root = createDiv("", createDiv("sh-split", label, this.valueLabel), this.bar);
  }

  /** An undefined `area` hides the bar, or displays "none" if `isVisible` is true. */
  update(area, maxArea, { prefix = "", isVisible = area !== undefined } = {}) {
    this.root.hidden = !isVisible;
    setText(this.valueLabel, area === undefined ? "none" : prefix + formatArea(area));
    this.bar.style.width = `${(100 * (area ?? 0)) / maxArea}%`;
  }
}

class Inspector {
  stages = null; // null unless the construction is displayed
  stageIndex = 0;

  constructor({ onClose, onNext, onConstruct, onChange }) {
    this.onChange = onChange;
    this.title = createElement("b");
    const byAngleCheckbox = createElement("input", { type: "checkbox" });
    const requestConstruction = () => onConstruct(byAngleCheckbox.checked);
    byAngleCheckbox.onchange = requestConstruction;
    this.detailsPanel = this.createDetailsPanel(requestConstruction, onNext);
    this.constructionPanel = this.createConstructionPanel(byAngleCheckbox);
    this.constructionPanel.hidden = true;
    const header = createDiv("sh-split", this.title, createButton("✕", onClose, { ariaLabel: "Close" }));
    this.root = createElement("section", { className: "sh-card", hidden: true, ariaLabel: "The chosen animal" },
      header, this.detailsPanel, this.constructionPanel);
  }

  createDetailsPanel(onConstruct, onNext) {
    this.introduction = createElement("p");
    this.bars = {
      target: new AreaBar("Target", FOREGROUND_COLOUR),
      visible: new AreaBar("Domain in view", PRIMARY_COLOUR),
      probe: new AreaBar("At the chosen probe", PROBE_CELL_COLOUR),
      full: new AreaBar("Whole domain", PREDATOR_COLOUR),
    };
    this.decisionText = createElement("p");
    this.gradeCountLabels = CONFIG.probeGrades.map(() => createElement("span"));
    this.probeLegend = createDiv("", ...CONFIG.probeGrades.map(({ label }, grade) => {
      const icon = createElement("canvas", { width: 18, height: 18 });
      drawProbe(icon.getContext("2d"), [9, 9], grade, grade === BEST_PROBE_GRADE ? 1 : 1.7);
      return createDiv("sh-split", createElement("span", {}, icon, ` ${label}`), this.gradeCountLabels[grade]);
    }));
    this.constructButton = createButton("Build its domain", onConstruct);
    return createDiv("", this.introduction, ...Object.values(this.bars).map(({ root }) => root),
      this.decisionText, this.probeLegend, this.constructButton, createButton("Next animal", onNext));
  }

  createConstructionPanel(byAngleCheckbox) {
    this.stageText = createElement("p", { className: "sh-fence", role: "status" });
    this.stageSlider = createElement("input", { type: "range", min: 0, ariaLabel: "Fence", oninput: () => this.showStage(+this.stageSlider.value) });
    this.playButton = createButton("Play the fences", () => {
      if (this.playbackTimer) this.showStage(this.stageIndex);
      else this.playStages(this.isLastStage ? 0 : this.stageIndex + 1);
    });
    return createDiv("", this.stageText, this.stageSlider, this.playButton,
      createButton("Previous fence", () => this.showStage(this.stageIndex - 1)),
      createButton("Next fence", () => this.showStage(this.stageIndex + 1)),
      createButton("Done", () => this.setStages(null)),
      createElement("label", {}, byAngleCheckbox, " In the paper's order, by angle"));
  }

  get stage() {
    return this.stages?.[this.stageIndex];
  }

  get isLastStage() {
    return this.stageIndex >= this.stages.length - 1;
  }

  update(inspection) {
    this.root.hidden = !inspection;
    if (!inspection) return;
    const { targetRange: [minTarget, maxTarget], visibleArea, probeArea, fullArea, probeGrades } = inspection;
    const usesProbes = !!probeGrades;
    const target = (usesProbes && maxTarget) || undefined;
    const maxArea = Math.max(...[target, visibleArea, probeArea, fullArea].filter(Boolean), 1e-9);
    setText(this.title, `Animal ${inspection.id}`);
    this.bars.target.update(target, maxArea, { prefix: minTarget === maxTarget ? "" : `${Math.round(minTarget)}–` });
    this.bars.visible.update(visibleArea, maxArea);
    this.bars.probe.update(probeArea, maxArea, { isVisible: usesProbes });
    this.bars.full.update(fullArea, maxArea);
    setText(this.introduction, `${maxTarget ? "" : "It wants the smallest domain. "}It tries places within its view, which is dashed. These places are its probes.`);
    this.introduction.hidden = !usesProbes;
    this.probeLegend.hidden = !usesProbes;
    this.gradeCountLabels.forEach((label, grade) => setText(label, `${probeGrades?.filter((probeGrade) => probeGrade === grade).length}`));
    let decision = "No better probe is free, so it is stuck.";
    if (inspection.probeCell) decision = `It steps 1 BL towards the chosen probe, ${inspection.probeDistance} BL away.`;
    if (inspection.rule) decision = `It follows the rule ${inspection.rule}.`;
    const riskText = inspection.fullCell ? `Its whole domain holds ${+(100 * inspection.risk).toPrecision(2)}% of the risk. ` : "";
    setText(this.decisionText, riskText + decision);
  }

  /** Display a construction from its first stage, or the details panel if `stages` is null. */
  setStages(stages) {
    const switchesPanel = Boolean(stages) !== Boolean(this.stages);
    const movesFocus = switchesPanel && this.root.contains(document.activeElement);
    this.stages = stages;
    this.detailsPanel.hidden = !!stages;
    this.constructionPanel.hidden = !stages;
    if (movesFocus) (stages ? this.playButton : this.constructButton).focus({ preventScroll: true });
    this.stageSlider.max = (stages?.length ?? 1) - 1;
    this.showStage(0);
  }

  changesArea(index) {
    return index === 0 || Math.abs(this.stages[index].area - this.stages[index - 1].area) > 1e-9;
  }

  playStages(startIndex) {
    this.showStage(startIndex);
    if (this.isLastStage) return;
    const delay = STAGE_MILLISECONDS[this.changesArea(this.stageIndex) ? "areaChanged" : "areaUnchanged"];
    this.playbackTimer = setTimeout(() => this.playStages(this.stageIndex + 1), delay);
    setText(this.playButton, "Pause the fences");
  }

  /** Display the stage at `index`, and stop automatic playback. */
  showStage(index) {
    clearTimeout(this.playbackTimer);
    this.playbackTimer = null;
    setText(this.playButton, "Play the fences");
    this.stageIndex = clamp(index, 0, Math.max((this.stages?.length ?? 1) - 1, 0));
    this.stageSlider.value = this.stageIndex;
    if (this.stages) setText(this.stageText, this.describeStage());
    this.onChange();
  }

  describeStage() {
    if (!this.stage) return "Nobody is in sight, so there is no fence. The domain is the whole disc.";
    const { halfPlane, neighbourIndex, area } = this.stage;
    if (!halfPlane) {
      const outlook = this.isLastStage ? "Nobody is near enough to change that." : "Each neighbour takes the ground beyond a line halfway to it: a fence.";
      return `With nobody near, the domain would be ${formatArea(area)}. ${outlook}`;
    }
    const isByDistance = !this.stages[0].halfPlane; // only that order starts with the unclipped cell
    const counter = isByDistance
      ? `Fence ${this.stageIndex} of ${this.stages.length - 1}, nearest first.`
      : `Fence ${this.stageIndex + 1} of ${this.stages.length}, in order of angle.`;
    const source = neighbourIndex === null ? "It comes from the animal's view." : "It lies halfway to the ringed animal.";
    const effect = this.changesArea(this.stageIndex) ? "The domain is now" : "It cuts nothing. The domain stays";
    const suffix = this.isLastStage ? ` That was the last fence${isByDistance ? " near enough to matter" : ""}.` : "";
    return `${counter} ${source} ${effect} ${formatArea(area)}.${suffix}`;
  }
}
