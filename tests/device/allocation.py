"""Run by MicroPython: prints the bytes allocated in the interrupt handler, and for each frame."""

import gc

from myowire_device.capture_irq import IrqCapture
from myowire_device.config import DEFAULTS
from myowire_device.core import Firmware
from myowire_device.interfaces import Hardware, Link


class Part:
    IRQ_FALLING = pulses = frames = 0

    def value(self, level=0):
        return 1

    def irq(self, handler, edge=0):
        pass

    def readinto(self, buffer, fill):
        buffer[0] = 0xC0

    def read_u16(self):
        return 65535

    def count(self):
        return self.pulses


class Sink(Link):
    def write(self, data):
        part.frames += 1
        return len(data)


part = Part()
Firmware._power_up = lambda self: self._stream.use(64)
capture = IrqCapture(part, [part] * 8, part, part.count, 30000, [part])
hardware = Hardware(part, [part] * 8, part, part, capture, Sink(), part.count, part.value)
firmware = Firmware(dict(DEFAULTS, buffer_bytes=30000, aux_channels=[{}]), hardware, 0xFFFFFFFF)
firmware._adc.configure = lambda *_: None
firmware._start(0, 0)
gc.collect()
gc.disable()
in_handler = elsewhere = 0
for _ in range(3200):
    part.pulses += 1
    before = gc.mem_alloc()
    capture._on_ready(None)
    between = gc.mem_alloc()
    firmware.poll()
    in_handler, elsewhere = in_handler + between - before, elsewhere + gc.mem_alloc() - between
print(in_handler, elsewhere, part.frames)
