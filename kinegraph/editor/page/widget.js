// Holds the page in a frame of its own, and passes its messages to the kernel and back.
export default {
  render({ model, el }) {
    const frame = document.createElement("iframe"), view = Math.random();
    frame.title = "kinegraph editor";
    frame.setAttribute("sandbox", "allow-scripts allow-downloads");
    frame.style.cssText = `box-sizing: border-box; width: 100%; height: ${model.get("height")}px; border: 1px solid #d8dde3`;
    frame.srcdoc = model.get("_page");
    const tell = (message) => frame.contentWindow?.postMessage(message, "*");
    const asked = ({ source, data }) => {
      if (source === frame.contentWindow) model.send({ id: [view, data.id], request: data.request });
    };
    model.on("msg:custom", ({ id, reply }) => id[0] === view && tell({ id: id[1], reply }));
    model.on("change:revision", () => tell({ revision: model.get("revision") }));
    addEventListener("message", asked);
    el.append(frame);
    return () => removeEventListener("message", asked);
  },
};
