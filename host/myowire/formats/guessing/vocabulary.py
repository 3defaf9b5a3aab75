"""The words by which signals are known. Each pattern must match a whole word, in lower case."""

import re


def _any_of(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns.split()))


# Stems, so that Latin, English and the Romance languages all match.
MUSCLE = _any_of(r"""
    muscles? muscul\w+ muskel biceps? bicipite bizeps triceps? tricipite trizeps quad(s|riceps)?
    cuadriceps hamstrings? i[sz](ch|qu)io\w* vast(us|o|e) rect(us|o) reto femor(is|al\w*)
    semit[ei]nd\w* semimem\w* tibial\w* tib gastro(c\w*)? gemel\w+ sole(us|o|aire) peron(e\w+)?
    fibular\w* glut(e\w+|s)? a[db]d?uctor\w* gracilis sartori\w+ tensor (ilio)?psoas iliacus
    delt(oid\w*|s)? trap(s|e[zc]\w+)? pect?(oral\w*|s)? lat(s|issimus) serratus rhomboid\w*
    (infra|supra)spin\w* subscap\w* teres brachi\w+ bra[cq]u?ial\w* anconeus pronator supinator
    flex[eo]u?r\w* extens[eo]u?r\w* carpi digitorum pollicis hallucis palmaris interosse\w+
    (hypo)?thenar lumbrical\w* erector\w* multifid\w+ longissimus iliocostal\w* paraspinal\w*
    obliqu\w+ abdomin(is|al\w*) sternocleido\w* scalen\w+ splenius levator masseter\w* temporalis?
    temporal digastric\w* (supra|infra|mylo)hyoid\w* submental\w* mentalis frontalis orbicularis
    zygomatic\w* corrugator\w* platysma diaphragm\w* intercostal\w* parasternal\w* calf chin
""")
# These are muscles only beside an EMG, as some are also ordinary words.
MUSCLE_ABBREVIATION = _any_of(r"""
    [lr]?(vl|vm|vmo|rf|bf|st|ta|gm|gl|mg|lg|sol|pl|gmax|gmed|tfl|bb|tb|fcr|fcu|ecr|ecu|fds|edc|fdi
    |apb|adm|scm|es|add|gas|ham|fem|vast|gast|bic|tri)
""")

# What a signal is, if its name has one of these words, even beside a muscle's name.
OTHER = {
    "a force or a moment": _any_of(r"""
        (force|kraft|fuerza|forza|torque|moment|cop|grf)s?[xyz]? loadcell dynamometer fsr
        [fm][xyz] pressure
    """),
    "a movement": _any_of(r"""
        (acc|accel|acceleration|accelerometer|gyro?|gyroscope|magnetometer|rot|vel)[xyz]? [ag][xyz]
        quat(ernions?)? q[wxyz] angles? angulo winkel gonio(meter)? inclin(ometer)? pitch yaw roll
        velocity displacement orientation euler glove
    """),
    "a marker or a state": _any_of(r"""
        markers? trig(gers?)? events? sync[h]? status (re)?stim(ulus|ulation|ulator)? labels?
        (foot)?switch(es)? battery digitals? digi ttl rssi counter (re)?repetitions? annotations?
        impedance timestamps? checksum crc keyboard digmark
    """),
    "derived from EMG": _any_of(r"""
        rms env(elope)?s? rect(ified) mav arv smooth(ed)? integrated integral mdf mnf decomposition
    """),
}
# The same, but the name of a muscle or of EMG overrules these.
PERHAPS_OTHER = {
    "a force or a moment": _any_of("load mvc grip weight"),
    "a movement": _any_of("imu (mag|pos)[xyz]? magn position speed flexion extension rotation"),
    "a marker or a state": _any_of("""
        class gesture target subject trial session activity phase state button buffer ramp saw id
    """),
    "another body signal": _any_of("""
        ecg ekg eeg [hv]?eog eda gsr ppg pleth spo sao pulse heart hr resp respiration respiratory
        breath(ing)? (air)?flow temp temperature microphone audio
    """),
    "an auxiliary input": _any_of("aux auxiliary"),
    "derived from EMG": _any_of("mean median average frequency threshold wl zc ssc power psd"),
}
ACTION = _any_of("flexion extension rotation grip")
# Places on the scalp, as whole names. The second kind could also be a board's numbered inputs.
SCALP = _any_of("(fp|af|fc|ft|cp|tp|po)([1-9]|10|z) [fcpoi]z")
PERHAPS_SCALP = _any_of("[fcpot]([1-9]|10)")
# EMG that is taken only if the file has none that is raw.
PROCESSED = _any_of("filt(ered)? processed normali[sz]ed norm clean(ed)? bandpass(ed)? notch(ed)?")
# A column that says which channel its row is of.
CHANNEL_KEY = _any_of("ch chan channel muscle sensor electrode signal")
# Columns that may hold both numbers and text.
REMARK = _any_of("markers? events? labels? comments? notes? annotations? activity triggers? tags?")
