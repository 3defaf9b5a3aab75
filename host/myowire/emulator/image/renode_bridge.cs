// Joins a machine in Renode to myowire: its UART, and the pins of an ADS1299 whose logic is in
// ads1299.py. Renode compiles this file as it starts. process.py describes the lines exchanged.
using System;
using System.Collections.Generic;
using System.IO;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.Timers;
using Antmicro.Renode.Peripherals.UART;
using Antmicro.Renode.Time;

namespace Antmicro.Renode.Peripherals.SPI
{
    public class MyowireBridge : ISPIPeripheral, IGPIOReceiver
    {
        public MyowireBridge(IMachine machine, IUART uart, int port)
        {
            this.uart = uart;
            uart.CharReceived += OnUartByte;

            var client = new TcpClient(AddressFamily.InterNetwork) { NoDelay = true };
            client.Connect(IPAddress.Loopback, port);
            reader = new StreamReader(client.GetStream());
            writer = new StreamWriter(client.GetStream()) { NewLine = "\n", AutoFlush = true };

            ticker = MakeTimer(machine, "tick", OnTick);
            converter = MakeTimer(machine, "conversion", OnConversion);
            ticker.Enabled = true;
            DataReady = new GPIO();
        }

        public GPIO DataReady { get; }

        // The ADS1299 and the host are outside the microcontroller, and outlive its reset.
        public void Reset()
        {
        }

        public void OnGPIO(int number, bool level)
        {
            if(number != SelectPin)
            {
                Ask((number == StartPin ? "start " : "reset ") + (level ? "1" : "0"));
                return;
            }
            selected = !level;
            if(level && commanded)
            {
                commanded = false;
                Ask("deselect");
            }
        }

        public byte Transmit(byte received)
        {
            if(!selected)
            {
                return 0;
            }
            DataReady.Set(true);
            byte sent;
            bool wasWaiting;
            lock(waiting)
            {
                wasWaiting = waiting.Count > 0;
                sent = wasWaiting ? waiting.Dequeue() : (byte)0;
            }
            // Most bytes only clock a conversion out, and need no question.
            var isFiller = received == 0x00 || received == 0xFF;
            if(!wasWaiting || !isFiller)
            {
                commanded = true;
                Ask("spi " + received);
            }
            return sent;
        }

        public void FinishTransmission()
        {
        }

        private LimitTimer MakeTimer(IMachine machine, string name, Action action)
        {
            var timer = new LimitTimer(machine.ClockSource, NanosecondsASecond, this, name,
                limit: TickNanoseconds, direction: Direction.Ascending, eventEnabled: true);
            timer.LimitReached += action;
            return timer;
        }

        private void OnUartByte(byte value)
        {
            lock(fromUart)
            {
                fromUart.Append(value.ToString("x2"));
            }
        }

        private void OnTick()
        {
            string bytes;
            lock(fromUart)
            {
                bytes = fromUart.ToString();
                fromUart.Clear();
            }
            Ask("tick " + bytes);
        }

        private void OnConversion()
        {
            Ask("convert");
            DataReady.Set(true);
            DataReady.Set(false);
        }

        private void Ask(string question)
        {
            string answer;
            lock(reader)
            {
                try
                {
                    writer.WriteLine(question);
                    answer = reader.ReadLine();
                }
                catch(IOException)
                {
                    answer = null;
                }
            }
            if(answer == null)
            {
                System.Diagnostics.Process.GetCurrentProcess().Kill(); // myowire has gone
            }
            foreach(var order in answer.Split(new[] { ' ' }, StringSplitOptions.RemoveEmptyEntries))
            {
                var parts = order.Split('=');
                Obey(parts[0], parts[1]);
            }
        }

        private void Obey(string name, string value)
        {
            switch(name)
            {
            case "uart":
                FromHex(value).ForEach(uart.WriteChar);
                break;
            case "out":
                lock(waiting)
                {
                    waiting.Clear();
                    FromHex(value).ForEach(waiting.Enqueue);
                }
                break;
            case "period":
                SetPeriod(ulong.Parse(value));
                break;
            }
        }

        private void SetPeriod(ulong nanoseconds)
        {
            converter.Enabled = false;
            DataReady.Set(true);
            if(nanoseconds > 0)
            {
                converter.Limit = nanoseconds;
                converter.Value = 0;
                converter.Enabled = true;
            }
        }

        private static List<byte> FromHex(string text)
        {
            var bytes = new List<byte>();
            for(var at = 0; at < text.Length; at += 2)
            {
                bytes.Add(Convert.ToByte(text.Substring(at, 2), 16));
            }
            return bytes;
        }

        private bool selected = true; // as with the select tied low, until a pin says otherwise
        private bool commanded; // since the select fell

        private readonly IUART uart;
        private readonly StreamReader reader;
        private readonly StreamWriter writer;
        private readonly LimitTimer ticker;
        private readonly LimitTimer converter;
        private readonly StringBuilder fromUart = new StringBuilder();
        private readonly Queue<byte> waiting = new Queue<byte>(); // to be shifted out

        private const int SelectPin = 0;
        private const int StartPin = 1;
        private const int NanosecondsASecond = 1000000000;
        private const int TickNanoseconds = 1000000;
    }
}
