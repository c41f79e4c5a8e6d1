import type { FakeTime } from "./line_rig.ts";

/** Connects over the memory network and sends some text. The answer is read only by `receive`. */
export function sendHttp({ loop }: FakeTime, port: number, request: string) {
  const socket = loop.network.connect({ host: "127.0.0.1", port });
  let unsent = new TextEncoder().encode(request);
  const chunk = new Uint8Array(65_536), decoder = new TextDecoder();
  let isReceiving = false;
  const receive = () => (isReceiving = true, socket.want(true, unsent.length > 0), peer);
  const peer = { text: "", isClosed: false, receive };
  socket.want(false, true);
  socket.onReady = () => {
    const written = unsent.length > 0 ? socket.write(unsent, 0, unsent.length) : 0;
    unsent = unsent.subarray(written < 0 ? unsent.length : written);
    socket.want(isReceiving, unsent.length > 0);
    const count = isReceiving ? socket.read(chunk, 0, chunk.length) : 0;
    if (count >= 0) return void (peer.text += decoder.decode(chunk.subarray(0, count), { stream: true }));
    peer.isClosed = true;
    socket.close();
  };
  return peer;
}

/** Lets time pass in small steps, in each of which the network moves some bytes. */
export function flow(time: FakeTime, ms: number) {
  for (let step = 0; step < 200; step++) time.pass(ms / 200);
}
