// ADS1299 chips at the level of their pins (TI SBAS499), all on one clock.
import { GPIOPinState } from './rp2350.mjs';

const { High, Low } = GPIOPinState;
const [RDATAC, SDATAC, RREG, WREG] = [0x10, 0x11, 0x20, 0x40];
const [CONFIG1, LOFF, CH1SET, LOFF_SENSP, LOFF_FLIP] = [0x01, 0x04, 0x05, 0x0f, 0x11];
const AT_RESET = [0x3e, 0x96, 0xc0, 0x60, 0, ...Array(8).fill(0x61)];
const GAINS = [1, 2, 4, 6, 8, 12, 24];
const [ELECTRODES, SHORTED, TEST_SIGNAL] = [0, 1, 5];
const CLOCK_HZ = 2.048e6;
const UPDATE_NS = 4e9 / CLOCK_HZ; // DRDY is high for this long before it falls, if not read
const SETTLING_PERIODS = 4;
const SHORTED_NOISE_COUNTS = 60; // from end to end: 0.4 uV RMS at gain 24
const LOFF_AMPERES = [6e-9, 24e-9, 6e-6, 24e-6];
const LOFF_AT_31_HZ = 2;

class Chip {
  constructor() {
    this.registers = new Uint8Array(24);
    this.conversion = new Uint8Array(27);
    this.reset();
    this.select();
  }

  reset() {
    this.registers.fill(0);
    this.registers.set(AT_RESET);
    this.continuous = true;
  }

  select() {
    this.bits = 0;
    this.received = 0;
    this.command = [];
    this.reply = [];
  }

  /** The level that DOUT takes as SCLK rises. A new conversion replaces one that is half read. */
  shiftOut() {
    const byte = this.continuous ? this.conversion[this.bits >> 3] : this.reply[this.bits >> 3];
    return Boolean((byte ?? 0) & (0x80 >> (this.bits & 7)));
  }

  shiftIn(level) {
    this.received = ((this.received << 1) | level) & 0xff;
    this.bits += 1;
    if (this.bits % 8 === 0) this.obey(this.received);
  }

  obey(byte) {
    const { command } = this;
    if (command.length === 0) {
      const forRegisters = (byte & 0xe0) === RREG || (byte & 0xe0) === WREG;
      if (byte === RDATAC || byte === SDATAC) this.continuous = byte === RDATAC;
      if (forRegisters && !this.continuous) command.push(byte);
      return;
    }
    command.push(byte);
    const address = command[0] & 0x1f;
    const count = command[1] + 1;
    if (command[0] & WREG) {
      if (command.length > 2) this.registers[address + command.length - 3] = byte;
    } else if (command.length === 2) {
      const before = Array(this.bits >> 3).fill(0);
      this.reply = [...before, ...this.registers.slice(address, address + count)];
    }
    if (command.length === count + 2) this.command = [];
  }
}

export class Converters {
  /** `counts` holds a row of 8 x `chips` values for each conversion, and is played in a loop. */
  constructor(mcu, pins, chips, counts, random) {
    Object.assign(this, { mcu, counts, random });
    this.chips = Array.from({ length: chips }, () => new Chip());
    this.selected = null;
    this.conversions = 0;
    this.ohms = []; // from each channel's positive pin to the body
    this.drdy = mcu.gpio[pins.drdy];
    this.dout = mcu.gpio[pins.miso];
    this.din = mcu.gpio[pins.mosi];
    this.update = mcu.clock.createAlarm(() => this.beginUpdate());
    this.ready = mcu.clock.createAlarm(() => this.convert());
    this.drdy.setInputValue(true);
    this.chips.forEach((chip, number) => {
      mcu.gpio[pins.cs[number]].addListener((level) => this.onSelect(chip, level));
    });
    mcu.gpio[pins.sclk].addListener((level, before) => this.onClock(level, before));
    mcu.gpio[pins.start].addListener((level) => this.onStart(level));
    mcu.gpio[pins.reset].addListener((level) => {
      if (level === Low) this.chips.forEach((chip) => chip.reset());
    });
  }

  get periodNs() {
    return (1e9 * (128 << (this.chips[0].registers[CONFIG1] & 7))) / CLOCK_HZ;
  }

  onSelect(chip, level) {
    if (level === Low) {
      this.selected = chip;
      chip.select();
    } else if (this.selected === chip) {
      this.selected = null;
      this.dout.setInputValue(false); // the carrier pulls it down
    }
  }

  onClock(level, before) {
    const chip = this.selected;
    if (level === High) {
      if (chip) this.dout.rawInputValue = chip.shiftOut();
    } else if (before === High) {
      if (!this.drdy.rawInputValue) this.drdy.setInputValue(true); // whichever chip is selected
      if (chip) chip.shiftIn(Number(this.din.lastValue === High));
    }
  }

  onStart(level) {
    this.update.cancel();
    this.ready.cancel();
    if (level === High) {
      this.conversions = 0;
      this.drdy.setInputValue(true);
      this.ready.schedule(SETTLING_PERIODS * this.periodNs);
    }
  }

  beginUpdate() {
    this.drdy.setInputValue(true);
    this.ready.schedule(UPDATE_NS);
  }

  convert() {
    const row = (this.conversions * 8 * this.chips.length) % this.counts.length;
    this.chips.forEach((chip, number) => {
      chip.conversion[0] = 0xc0;
      for (let channel = 0; channel < 8; channel++) {
        const place = 8 * number + channel;
        const signal = this.input(chip.registers[CH1SET + channel], row + place);
        const value = signal + this.tested(chip.registers, channel, this.ohms[place] ?? 0);
        chip.conversion[3 + 3 * channel] = value >> 16;
        chip.conversion[4 + 3 * channel] = value >> 8;
        chip.conversion[5 + 3 * channel] = value;
      }
    });
    this.conversions += 1;
    this.drdy.setInputValue(false);
    this.update.schedule(this.periodNs - UPDATE_NS);
  }

  /** The counts that the alternating lead-off current adds: a square wave, with no filter. */
  tested(registers, channel, ohms) {
    const control = registers[LOFF];
    if ((control & 3) !== LOFF_AT_31_HZ || !((registers[LOFF_SENSP] >> channel) & 1)) return 0;
    const half = Math.floor((this.conversions * this.periodNs * 1e-9 * CLOCK_HZ + 1) / 2 ** 15);
    const sign = (half + (registers[LOFF_FLIP] >> channel)) & 1 ? -1 : 1;
    const gain = GAINS[(registers[CH1SET + channel] >> 4) & 7];
    return Math.round((sign * LOFF_AMPERES[(control >> 2) & 3] * ohms * gain * 2 ** 23) / 4.5);
  }

  input(setting, place) {
    const source = setting & 7;
    if (source === ELECTRODES) return this.counts[place];
    const noise = Math.round((this.random() - 0.5) * SHORTED_NOISE_COUNTS);
    if (source === SHORTED) return noise;
    if (source !== TEST_SIGNAL) throw new Error(`input ${source} isn't modelled`);
    const level = Math.round((GAINS[(setting >> 4) & 7] * 2 ** 23) / 2400);
    const cycles = (this.mcu.clock.nanos * 1e-9 * CLOCK_HZ) / 2 ** 21;
    return noise + (cycles % 1 < 0.5 ? level : -level);
  }
}
