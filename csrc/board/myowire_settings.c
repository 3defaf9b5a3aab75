/* Settings and CONFIGURE (sections 4.3 and 7.5). See myowire.h. */
#include "myowire.h"

#define SETTING_BYTES 21 /* of a frame, without its choices */

static uint8_t *put_u32(uint8_t *at, uint32_t value)
{
    unsigned k;
    for (k = 0; k < 4; k++)
        *at++ = (uint8_t)(value >> 8 * k);
    return at;
}

static uint8_t count_choices(const mw_setting *setting)
{
    return setting->choices ? setting->choice_count : 0;
}

static uint8_t *put_setting(uint8_t *at, const mw_setting *setting)
{
    uint8_t k;
    *at++ = setting->key;
    at = put_u32(at, setting->value);
    *at++ = count_choices(setting);
    for (k = 0; k < count_choices(setting); k++)
        at = put_u32(at, setting->choices[k]);
    return at;
}

static mw_setting *find_setting(const mw_board *b, uint8_t key)
{
    uint8_t k;
    for (k = 0; k < b->setting_count; k++)
        if (b->settings[k].key == key)
            return &b->settings[k];
    return NULL;
}

static int is_allowed(const mw_setting *setting, uint32_t value)
{
    uint8_t k;
    for (k = 0; k < count_choices(setting); k++)
        if (setting->choices[k] == value)
            return 1;
    return count_choices(setting) == 0;
}

static mw_verdict answer(uint8_t result, const char *cause)
{
    mw_verdict made;
    made.result = result;
    made.cause = cause;
    return made;
}

static mw_verdict configure(mw_board *b, uint8_t key, uint32_t value)
{
    mw_setting *setting = find_setting(b, key);
    const char *refusal;
    if (b->fault)
        return answer(MW_RESULT_FAULT, b->fault);
    if (b->streaming)
        return answer(MW_RESULT_BUSY, "not while it streams");
    if (!setting)
        return answer(MW_RESULT_BAD_VALUE, "it has no such setting");
    if (value == setting->value)
        return answer(MW_RESULT_DONE, NULL);
    if (!is_allowed(setting, value))
        return answer(MW_RESULT_BAD_VALUE, "that value isn't offered");
    refusal = b->apply(b->config->context, key, value);
    if (refusal)
        return answer(MW_RESULT_BAD_VALUE, refusal);
    setting->value = value;
    if (mw_revise(b) || b->config->row_bytes > b->widest_row)
        mw_set_fault(b, "a setting outgrew the buffers");
    return answer(b->fault ? MW_RESULT_FAULT : MW_RESULT_DONE, b->fault);
}

int mw_offer_settings(mw_board *b, mw_setting *settings, uint8_t count, mw_apply apply,
                      float test_level)
{
    uint8_t k;
    if (!b->config || !apply)
        return -1;
    for (k = 0; k < count; k++)
        if (b->config->frame_bytes < SETTING_BYTES + 4u * count_choices(&settings[k]))
            return -1;
    b->configure = configure;
    b->put_setting = put_setting;
    b->settings = settings;
    b->setting_count = count;
    b->widest_row = b->config->row_bytes;
    b->apply = apply;
    b->test_level = test_level;
    return 0;
}
