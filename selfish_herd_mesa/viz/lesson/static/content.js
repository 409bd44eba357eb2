// The lesson's content: the navigation, the text, the question, the prediction and the trial's result.

const REVEALING_PROGRESS = 0.2; // from this trial progress, a student could infer the result

class ContentPanel {
  content = null;
  displayedRun = null; // the run that just finished, or the part's last run from the notebook
  trialStarted = false;
  watchedQueries = new Set(); // the queries of the runs that reached REVEALING_PROGRESS
  renderCacheKeys = new Map();

  /** `onFinish` is called when the student continues from the last part. */
  constructor(sendCommand, notebook, onFinish) {
    this.sendCommand = sendCommand;
    this.notebook = notebook;
    this.partNavigation = createElement("nav", { className: "sh-parts", ariaLabel: "Parts of the lesson" });
    this.title = createElement("h2", { tabIndex: -1 });
    this.sceneButtons = createElement("div", { className: "sh-scenes", role: "group", ariaLabel: "Scenes" });
    this.text = createDiv("sh-text");
    this.question = createElement("p", { className: "sh-question", id: "sh-question" });
    this.choiceButtons = createElement("div", { className: "sh-choices", role: "group" });
    this.choiceButtons.setAttribute("aria-labelledby", this.question.id);
    this.prompt = createElement("p", { className: "sh-prompt" });
    this.progressBar = createElement("progress", { value: 0, ariaLabel: "Progress to the result" });
    this.result = createElement("div", { className: "sh-verdict", role: "status" });
    this.backButton = createButton("Back", () => this.navigateTo(this.findAdjacentPartId(-1)));
    this.nextButton = createButton("Next", () => {
      const partId = this.findAdjacentPartId(1);
      if (partId) this.navigateTo(partId);
      else onFinish();
    });
    this.nextSeedButton = createButton("Try another herd", () => sendCommand(Commands.reset(true)));
    this.glossary = createElement("div");
    this.introductionSection = createDiv("sh-opening", this.title, this.sceneButtons, this.text, this.question, this.choiceButtons, this.prompt);
    this.resultSection = createDiv("sh-outcome", this.progressBar, this.result);
    this.footer = createDiv("sh-onward", this.backButton, this.nextSeedButton, this.nextButton);
  }

  navigateTo(partId, sceneId) {
    this.sendCommand(Commands.navigate(partId, sceneId));
  }

  /** Return the ID of the part at `offset` from the current one, skipping optional parts. */
  findAdjacentPartId(offset) {
    const { parts, partId } = this.content;
    const ids = parts.filter(({ id, optional }) => !optional || id === partId).map(({ id }) => id);
    return ids[ids.indexOf(partId) + offset];
  }

  /** Replace the children of `node` only if `dependencies` changed, which preserves the focus. */
  renderChildren(node, dependencies, createChildren) {
    const cacheKey = JSON.stringify(dependencies);
    if (this.renderCacheKeys.get(node) !== cacheKey) node.replaceChildren(...createChildren());
    this.renderCacheKeys.set(node, cacheKey);
  }

  /** Display `content`. If `hasNavigated` is true, restore the part's last run from the notebook. */
  setContent(content, hasNavigated) {
    const { partId, sceneId, question, choices, trialResult, trialNumber, query } = content;
    const previous = this.content;
    const isNewResult = trialResult && !(previous?.trialResult && previous.trialNumber === trialNumber);
    this.content = content;
    if (isNewResult) {
      const { predictedChoice, isLate } = this.notebook.getPrediction(content);
      const { choiceIndex, text, wasModified } = trialResult;
      const actualChoice = choices[choiceIndex] ?? null;
      this.displayedRun = { question, choices, predictedChoice, isLate, actualChoice, text, query, wasModified };
      if (!sceneId) this.notebook.recordRun(partId, this.displayedRun);
    } else if (hasNavigated && !trialResult) {
      const hasPrediction = this.notebook.getPrediction(content).predictedChoice;
      this.displayedRun = hasPrediction ? null : this.notebook.getPart(partId).runs.at(-1);
    } else if (!trialResult && (previous.trialResult || trialNumber !== previous.trialNumber)) this.displayedRun = null;
    this.render();
    if (previous && previous.partId !== partId) {
      if (!document.activeElement?.offsetParent) this.title.focus({ preventScroll: true }); // the focused button was hidden
      for (const selector of [".sh-scroll", ".sh-page"]) this.title.closest(selector)?.scrollTo(0, 0);
    } else if (isNewResult) this.result.scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  selectChoice(choice) {
    const { content, notebook, trialStarted } = this;
    const { predictedChoice, isLate } = notebook.getPrediction(content);
    const isLocked = trialStarted && predictedChoice && !isLate;
    if (content.trialResult || isLocked) return;
    const finishedBefore = notebook.getPart(content.partId).runs.some(({ query, wasModified }) => query === content.query && !wasModified);
    notebook.setPrediction(content, choice, trialStarted || finishedBefore || this.watchedQueries.has(content.query));
    this.displayedRun = null;
    this.render();
  }

  render() {
    const { content } = this;
    this.renderNavigation();
    setText(this.title, `${content.partId}. ${content.title}`);
    this.renderChildren(this.text, content.text, () => createParagraphs(content.text));
    this.renderChildren(this.glossary, content.glossary, () => createParagraphs(content.glossary));
    this.renderQuestion();
    this.renderFooter();
  }

  renderNavigation() {
    const { partId, parts, sceneId, scenes } = this.content;
    this.renderChildren(this.partNavigation, parts, () => parts.map(({ id, title }) => createButton(id, () => this.navigateTo(id), { title })));
    parts.forEach(({ id, title, optional }, index) => {
      const button = this.partNavigation.children[index];
      const isFinished = this.notebook.isPartFinished(id);
      button.ariaCurrent = id === partId ? "step" : null;
      button.ariaLabel = `Part ${id}: ${title}${isFinished ? ", finished" : ""}`;
      button.classList.toggle("sh-done", isFinished);
      button.classList.toggle("sh-optional", optional);
    });
    this.renderChildren(this.sceneButtons, scenes, () => scenes.map(({ id, title }) => createButton(title, () => this.navigateTo(partId, id))));
    [...this.sceneButtons.children].forEach((button, index) => (button.ariaPressed = scenes[index].id === sceneId));
  }

  renderQuestion() {
    const { content, displayedRun: run } = this;
    const { choices, trialResult } = content;
    setText(this.question, content.question);
    const isSameQuestion = matchesQuestion(run, content);
    const { predictedChoice, isLate, actualChoice } = isSameQuestion ? run : this.notebook.getPrediction(content);
    this.renderChildren(this.choiceButtons, choices, () => choices.map((choice) => createButton(choice, () => this.selectChoice(choice))));
    [...this.choiceButtons.children].forEach((button, index) => {
      button.ariaPressed = choices[index] === predictedChoice;
      button.ariaDisabled = !!trialResult;
      button.classList.toggle("sh-happened", choices[index] === actualChoice);
    });
    let prompt = "Choose your prediction, and then press Play.";
    if (predictedChoice) prompt = isLate ? "You have watched this herd already, so that does not count as a prediction." : "Now press Play.";
    setText(this.prompt, choices.length && !run ? prompt : "");
    this.isPredictionLate = isLate;
    this.renderChildren(this.result, [run, trialResult, isSameQuestion], () => (run ? this.createResultElements(run, trialResult, isSameQuestion) : []));
  }

  renderFooter() {
    const { choices, trialResult } = this.content;
    this.backButton.hidden = !this.findAdjacentPartId(-1);
    this.nextSeedButton.hidden = !trialResult || !choices.length;
    setText(this.nextButton, this.findAdjacentPartId(1) ? "Next" : "Finish");
    this.nextButton.classList.toggle("sh-primary", !!this.displayedRun);
  }

  /** If `trialResult` is undefined, the run was restored from the notebook. */
  createResultElements({ question, predictedChoice, isLate, actualChoice, text }, trialResult, isSameQuestion) {
    let heading = "What happened";
    if (predictedChoice && !isLate) heading = predictedChoice === actualChoice ? "As you predicted" : "Not as you predicted";
    const followUp = trialResult ? trialResult.followUp : "Press Play to run it again.";
    return [
      createElement("h3", {}, trialResult ? heading : `Last time: ${heading.toLowerCase()}`),
      ...createParagraphs(isSameQuestion ? text : `${question} ${actualChoice}.\n${text}`),
      ...(followUp ? [createDiv("sh-then", ...createParagraphs(followUp))] : []),
    ];
  }

  updateProgress({ trialProgress, trialStarted, step }, isPlaying) {
    this.trialStarted = !!trialStarted;
    if (trialProgress >= REVEALING_PROGRESS) this.watchedQueries.add(this.content.query);
    if (step > 0 && this.displayedRun && !this.content.trialResult) {
      this.displayedRun = null; // the new run replaces the restored one
      this.render();
    }
    const isRunning = trialProgress !== undefined && trialProgress < 1 && (isPlaying || trialProgress > 0);
    setHidden(this.progressBar, !isRunning);
    this.prompt.style.visibility = isPlaying && !this.isPredictionLate ? "hidden" : "";
    if (isRunning && Math.abs(this.progressBar.value - trialProgress) >= 0.01) this.progressBar.value = trialProgress;
  }
}
