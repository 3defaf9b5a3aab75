// A Pico 2 with its converters and its cable, from one reset to the next.
import { Converters } from './ads1299.mjs';
import { CYCLE_NS, Rp2350 } from './rp2350.mjs';
import { UsbHost } from './usb.mjs';

const SLICE_NS = 1000; // the core and the PIO take turns, each for at most this long
const SPARE_FLASH = 0xff000; // after MicroPython, before its files
const SLEEP_FOR_EVER = [0xbf30, 0xe7fd]; // wfi, and a branch back to it
const ADC_CONVERSION_NS = 2000;
const READER = 0; // the state machine that reads the chips

export class Pico {
  /** `setup` has the pins, the chips, their counts, and the addresses of MicroPython's functions. */
  constructor(flash, setup, random) {
    const mcu = new Rp2350(random);
    const { pins } = setup;
    mcu.flash.set(flash);
    mcu.drivenPins = [pins.miso, pins.drdy, pins.marker].map((pin) => mcu.gpio[pin]);
    mcu.reset();
    mcu.watchdog.onWatchdogTrigger = () => {
      this.wasReset = true;
    };
    this.mcu = mcu;
    this.symbols = setup.symbols;
    this.wasReset = false;
    this.hangs = false;
    this.readerHeldUntil = 0;
    this.slowdown = 1;
    this.cycles = 0; // for which the core was awake
    this.profile = null;
    this.phases = [0, 0, 0, 0];
    this.usb = new UsbHost(mcu);
    this.converters = new Converters(mcu, pins, setup.chips, setup.counts, random);
    this.marker = mcu.gpio[pins.marker];
    this.marker.setInputValue(true);
    this.readings = [];
    mcu.adc.onADCRead = (input) => this.readAnalogue(input, setup.analogue);
  }

  /** Each reading is noted with its time. An input without a level counts the conversions. */
  readAnalogue(input, levels) {
    const { adc, clock } = this.mcu;
    this.readings.push([input, clock.nanos]);
    adc.channelValues[input] = levels[input] ?? (this.converters.conversions + input) % 4096;
    adc.currentChannel = input;
    adc.sampleAlarm.schedule(ADC_CONVERSION_NS);
  }

  run(nanos) {
    const { clock, core, pio } = this.mcu;
    const end = clock.nanos + nanos;
    this.usb.deliver();
    while (clock.nanos < end && !this.wasReset) {
      const pioBusy = pio[0].machines.some((machine) => machine.enabled && !machine.waiting);
      let slice = end - clock.nanos;
      if (clock.nextAlarm) slice = Math.min(slice, clock.nanosToNextAlarm);
      if (pioBusy || !core[0].waiting) slice = Math.min(slice, SLICE_NS);
      slice = Math.max(slice, CYCLE_NS);
      if (!core[0].waiting) slice = this.runCore(slice);
      if (pioBusy) this.runPio(slice);
      clock.tick(slice);
    }
  }

  /** Returns the time that it took. */
  runCore(nanos) {
    const core = this.mcu.core[0];
    const cycleNs = CYCLE_NS * this.slowdown;
    const { flash_range_erase: erase, flash_range_program: program } = this.symbols;
    const resetOtherCore = this.symbols.multicore_reset_core1;
    if (this.hangs && core.regs.ipsr === 0 && !core.regs.primask && !core.regs.itState) this.hang();
    let cycles = 0;
    while (cycles * cycleNs < nanos && !core.waiting) {
      const address = core.regs.pc & ~1; // a jump through a veneer leaves the Thumb bit
      if (address === erase || address === program) this.writeFlash(address === erase);
      // A soft reset would wait for an answer from the second core, which is never run.
      if (address === resetOtherCore) core.regs.pc = core.regs.lr & ~1;
      cycles += core.executeInstruction();
    }
    this.cycles += cycles;
    this.profile?.set(core.regs.pc, cycles + (this.profile.get(core.regs.pc) ?? 0));
    return Math.max(cycles * cycleNs, CYCLE_NS);
  }

  /** Steps each state machine only on the cycles that its divider lets through. */
  runPio(nanos) {
    const pio = this.mcu.pio[0];
    for (let number = pio.machines.length - 1; number >= 0; number--) {
      const machine = pio.machines[number];
      const held = number === READER && this.mcu.clock.nanos < this.readerHeldUntil;
      if (!machine.enabled || held) continue;
      const stepNs = (CYCLE_NS * machine.clockDiv) / 256;
      let due = this.phases[number] + nanos;
      while (due >= stepNs && !machine.waiting) {
        due -= stepNs;
        machine.curClockPhase = machine.clockDiv - 256;
        machine.step();
        pio.checkChangedPins();
      }
      this.phases[number] = machine.waiting ? 0 : due;
    }
  }

  /** The package can't write its flash, so this stands in for the SDK's two functions that do. */
  writeFlash(erasing) {
    const { flash, core } = this.mcu;
    const { regs } = core[0];
    const offset = regs.r[0];
    if (erasing) {
      flash.fill(0xff, offset, offset + regs.r[1]);
    } else {
      for (let k = 0; k < regs.r[2]; k++) flash[offset + k] &= this.mcu.readUint8(regs.r[1] + k);
    }
    regs.pc = regs.lr & ~1;
  }

  /** The program never gets on again, though interrupts are still served. */
  hang() {
    this.mcu.flash16.set(SLEEP_FOR_EVER, SPARE_FLASH / 2);
    this.mcu.core[0].regs.pc = 0x10000000 + SPARE_FLASH;
    this.hangs = false;
  }
}
