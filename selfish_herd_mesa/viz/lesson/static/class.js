// The entry point of the page on a class server, where a WebSocket carries the messages.

const REPLY_TIMEOUT_MILLISECONDS = 10000; // after this, the connection counts as lost
const RETRY_DELAY_MILLISECONDS = { disconnected: 1000, rejected: 5000 };
const CLOSE_CODES = { endSession: 1000, keepSession: 4000 };
const LESSON_PATH = location.pathname.replace(/\/+$/, "");
const DISCONNECTED_MESSAGE = "The connection to the class is lost. Trying again…";
const LINK_EXPIRED_MESSAGE = "This class link has ended. Ask your teacher for the new one. Your answers are kept.";

class WebSocketTransport {
  banner = createElement("div", { className: "sh-banner", role: "alert" });
  isConnected = false; // whether the server has assigned a session to the current socket
  awaitingReplySince = null;

  /** `onConnect` is called for each connection, with whether the server created a new session. */
  constructor(onConnect) {
    this.onConnect = onConnect;
    this.tabId = [...crypto.getRandomValues(new Uint32Array(4))].map((number) => number.toString(36)).join("");
    addEventListener("pagehide", () => this.socket.close(CLOSE_CODES.endSession));
  }

  subscribe(onMessage) {
    this.onMessage = onMessage;
    this.connect();
  }

  connect() {
    this.socket = new WebSocket(`${location.origin.replace("http", "ws")}${LESSON_PATH}/socket?tab=${this.tabId}`);
    let rejectionMessage = "";
    this.socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      const { refused: rejection, seat: sessionStatus } = message;
      this.awaitingReplySince = null;
      if (rejection) rejectionMessage = rejection;
      else if (!sessionStatus) this.onMessage(message);
      else {
        this.isConnected = true;
        this.banner.textContent = "";
        this.onConnect(sessionStatus === "new");
      }
    };
    this.socket.onclose = () => this.reconnect(rejectionMessage);
  }

  async reconnect(rejectionMessage = "") {
    Object.assign(this.socket, { onmessage: null, onclose: null }).close(CLOSE_CODES.keepSession);
    this.isConnected = false;
    this.awaitingReplySince = null;
    this.banner.textContent = rejectionMessage || DISCONNECTED_MESSAGE;
    const delay = RETRY_DELAY_MILLISECONDS[rejectionMessage ? "rejected" : "disconnected"];
    await new Promise((resolve) => setTimeout(resolve, delay));
    const abortController = new AbortController();
    setTimeout(() => abortController.abort(), REPLY_TIMEOUT_MILLISECONDS);
    const response = await fetch(LESSON_PATH, { method: "HEAD", signal: abortController.signal }).catch(() => null);
    if (response?.status === 404) this.banner.textContent = LINK_EXPIRED_MESSAGE;
    else if (response) this.connect();
    else this.reconnect();
  }

  send(request) {
    if (!this.isConnected) return;
    this.awaitingReplySince ??= performance.now();
    if (performance.now() - this.awaitingReplySince > REPLY_TIMEOUT_MILLISECONDS) this.reconnect();
    else this.socket.send(JSON.stringify(request));
  }
}

const socketTransport = new WebSocketTransport((isNewSession) => {
  if (isNewSession) lessonPage.restoreSession();
  else lessonPage.herdView.client.sendRequest();
});
const lessonPage = new LessonPage(socketTransport, { ownsUrl: true });
document.body.append(lessonPage.root, socketTransport.banner);
