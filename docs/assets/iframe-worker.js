// A page that is opened from a folder may not start a Worker, and the search is one. It runs in a hidden frame instead.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = document.createElement("iframe");
      frame.hidden = true;
      document.body.append(frame);
      this.scope = new Promise((resolve) => {
        frame.onload = () => {
          const scope = frame.contentWindow;
          scope.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
          const script = scope.document.createElement("script");
          script.src = new URL(url, location.href);
          script.onload = () => resolve({ scope });
          scope.document.head.append(script);
        };
        frame.srcdoc = "<!doctype html>";
      });
    }

    postMessage(data) {
      this.scope.then(({ scope }) => scope.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
