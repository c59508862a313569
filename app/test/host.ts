// A host of the tests' own: plain files in a deep folder, and a gate before each endpoint that can fall silent.

import { once } from "node:events";
import { readFile, readdir } from "node:fs/promises";
import { createServer } from "node:http";
import { type AddressInfo, type Server, type Socket, connect, createServer as createGate } from "node:net";
import { extname } from "node:path";

const BUILT = new URL("../dist/", import.meta.url);
const FOLDER = "/some/other/folder/";
const TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

async function listen(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return (server.address() as AddressInfo).port;
}

/** Serves the built app with this as its network.json, and returns its address. */
export async function host(network: object | string | undefined): Promise<string> {
  const files = new Map<string, Buffer | string>();
  for (const name of await readdir(BUILT)) files.set(FOLDER + name, await readFile(new URL(name, BUILT)));
  if (network) files.set(`${FOLDER}network.json`, typeof network === "string" ? network : JSON.stringify(network));
  const index = files.get(`${FOLDER}index.html`)?.toString() ?? "";
  const explorer = new URL("..", process.env.LOCKSTEP_APP_URL).href;
  files.set(FOLDER, index.replace('name="explorer" content=""', `name="explorer" content="${explorer}"`));
  const server = createServer(({ url = "" }, response) => {
    const file = files.get(url);
    response.writeHead(file ? 200 : 404, { "content-type": TYPES[extname(url) || ".html"] ?? "text/plain" }).end(file);
  });
  return `http://127.0.0.1:${await listen(server)}${FOLDER}`;
}

/** Passes connections on to a loopback endpoint. While it is silent it takes them, and answers nothing. */
export class Gate {
  url = "";
  #silent = false;
  #sockets = new Set<Socket>();

  static async before(endpoint: string): Promise<Gate> {
    const [gate, { protocol, host, port }] = [new Gate(), new URL(endpoint)];
    const server = createGate((socket) => {
      gate.#keep(socket);
      if (gate.#silent) return;
      const upstream = gate.#keep(connect(Number(port), "127.0.0.1"));
      // A Substrate node refuses a request for another host than its own.
      socket.once("data", (head) => {
        upstream.write(head.toString("latin1").replace(/^host: .*/im, `Host: ${host}`), "latin1");
        socket.pipe(upstream).pipe(socket);
      });
    });
    gate.url = `${protocol}//127.0.0.1:${await listen(server)}`;
    return gate;
  }

  set silent(silent: boolean) {
    this.#silent = silent;
    this.#sockets.forEach((socket) => socket.destroy());
  }

  #keep(socket: Socket): Socket {
    this.#sockets.add(socket.unref());
    return socket.on("error", () => socket.destroy()).on("close", () => this.#sockets.delete(socket));
  }
}
