/* Wine 8 lacks this part of Windows 10, which extensions written in Rust load for random bytes. */
unsigned char SystemFunction036(void *buffer, unsigned size);

__declspec(dllexport) int ProcessPrng(void *buffer, unsigned long long size)
{
    return SystemFunction036(buffer, (unsigned)size);
}
