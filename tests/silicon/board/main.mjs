// Serves the emulated board to tests/silicon/pico.py: a line of JSON in, a line of JSON out.
// Time passes only in `run`, so nothing here depends on the speed of the machine.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

import { Pico } from './pico.mjs';

const STEP_NS = 500_000; // how often the computer looks at its port

let setup;
let pico;
let boots = 0;
let earlierNs = 0;
let seed = 1;

/** The minimal standard generator of Park and Miller, so that every run is the same. */
function random() {
  seed = (seed * 48271) % 2147483647;
  return seed / 2147483647;
}

function boot(flash) {
  earlierNs += pico?.mcu.clock.nanos ?? 0;
  pico = new Pico(flash, setup, random);
  boots += 1;
}

const now = () => (earlierNs + pico.mcu.clock.nanos) / 1e9;

const commands = {
  begin(given) {
    const counts = new Int32Array(new Uint8Array(readFileSync(given.counts)).buffer);
    setup = { ...given, counts };
    boot(readFileSync(given.flash));
  },

  /** If `reading`, it ends once bytes have come, and returns them. */
  run({ seconds, reading }) {
    const end = now() + seconds;
    while (now() < end && !(reading && pico.usb.size)) {
      pico.run(Math.min(STEP_NS, 1e9 * (end - now()) + 1));
      if (pico.wasReset) {
        boot(pico.mcu.flash);
        if (reading) break;
      }
    }
    return reading ? pico.usb.take().toString('base64') : '';
  },

  write: ({ data }) => void pico.usb.toBoard.push(...Buffer.from(data, 'base64')),
  open: ({ open }) => pico.usb.setOpen(open),
  reset: () => boot(pico.mcu.flash),
  hang: () => void (pico.hangs = true),
  marker: ({ pressed }) => pico.marker.setInputValue(!pressed),
  electrodes: ({ ohms }) => void (pico.converters.ohms = ohms),
  slow: ({ times }) => void (pico.slowdown = times),
  hold_reader: ({ seconds }) => void (pico.readerHeldUntil = pico.mcu.clock.nanos + 1e9 * seconds),
  readings: () => pico.readings.splice(0),

  /** Returns the cycles spent at each address since the last call. */
  profile() {
    const spent = [...(pico.profile ?? [])];
    pico.profile = new Map();
    return spent;
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  const value = commands[request.command](request) ?? null;
  const { cycles, usb, converters } = pico;
  const state = { now: now(), boots, cycles, conversions: converters.conversions };
  console.log(JSON.stringify({ value, ...state, present: usb.present, open: usb.open }));
}
