/* What Windows calls when it loads an extension. Ours need no setting up, so this stands in for
 * MinGW's start-up library, which ziglang would take minutes to compile. */
int DllMainCRTStartup(void *module, unsigned reason, void *reserved)
{
    (void)module;
    (void)reason;
    (void)reserved;
    return 1;
}
