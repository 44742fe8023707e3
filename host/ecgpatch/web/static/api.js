// Talking to the server.

const TIMEOUT_MS = 8000;

/**
 * @param {string} path
 * @param {object} [body] makes it a POST
 */
export async function request(path, body) {
  const response = await fetch(`/api/${path}`, {
    method: body ? "POST" : "GET",
    body: JSON.stringify(body),
    headers: { "X-Ecgpatch": "1", "Content-Type": "application/json" },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const NO_ANSWER = "The server does not answer.";

/** @param {unknown} error */
export function cause(error) {
  const refused = error instanceof Error && error.name === "Error";
  return refused ? error.message : NO_ANSWER;
}

/**
 * Runs a job at most so often, and never twice at once, as a browser allows only six connections.
 * Its clock is steady, so a step of the wall clock changes nothing.
 */
export class Poller {
  #dueAt = 0;
  #busy = false;
  #everyMs;
  #job;

  /**
   * @param {number} everyMs
   * @param {() => Promise<void>} job
   */
  constructor(everyMs, job) {
    this.#everyMs = everyMs;
    this.#job = job;
  }

  async tick() {
    if (this.#busy || performance.now() < this.#dueAt) return;
    this.#busy = true;
    this.#dueAt = performance.now() + this.#everyMs;
    try {
      await this.#job();
    } finally {
      this.#busy = false;
    }
  }

  hurry() {
    this.#dueAt = 0;
  }
}
