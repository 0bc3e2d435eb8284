"""The words from which a label's meaning is worked out: lower case, and without accents."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# With the codes of the Temple University corpus and of the ACNS terminology.
SEIZURE = _words(
    """sz szs seiz seizure seizures seizing siezure seizur ictal convulsion convulsions ncse
    fnsz gnsz spsz cpsz absz tnsz cnsz tcsz atsz mysz esz ecsz
    anfall anfalle krampfanfall crise crises crisi crisis convulsione convulsiones convulsao
    kohtaus kouristus aanval convulsie приступ судороги"""
)
# They may or may not mean a seizure.
NEAR_SEIZURE = _words(
    "fit fits fitting ictus brd brds bird birds epilepticus clonic spasm spasms evolving"
)
SEIZURE_STEMS = (
    *("seiz", "siez", "seisur", "sezur", "sezi", "anfall", "kohtau", "convulsi"),
    *("приступ", "судорог", "発作", "发作"),
)
# In a column of kinds, one of these is enough to name a seizure.
MOTOR_TYPES = _words("clonic tonic myoclonic electrographic electroclinical subclinical")
TYPES = MOTOR_TYPES | _words("focal multifocal generalised generalized subtle clinical")
PLACES = _words(
    """left right l r lt rt bilateral bilaterally unilateral midline central centro frontal fronto
    temporal temporo parietal parieto occipital anterior posterior hemisphere hemispheric vertex
    side sided diffuse regional lateralised lateralized fz cz pz oz fpz arm leg hand face limb
    links rechts gauche droite vasen oikea"""
)
STARTS = _words(
    "start starts started starting onset begin begins began beginning beginn debut alku inicio"
)
ENDS = _words(
    """end ends ended ending ende offset stop stops stopped ceased ceases cessation finished
    terminated terminates termination resolved resolves fin loppu einde"""
)
# These end a seizure only as the last word: not in "seizure over the left side".
LAST_WORD_ENDS = _words("over off")
# They stand next to the word for a seizure, and leave it one.
QUALIFIERS = (
    TYPES
    | PLACES
    | STARTS
    | ENDS
    | _words(
        """a an the of de du la d is was this eeg aeeg cfm electro electrical multi sub only and
        epileptic epileptique epileptischer epileptica epileptiform convulsive neonatal motor
        autonomic sequential spasm spasms automatism automatisms absence atonic febrile partial
        simple complex aware impaired awareness unknown unclassified to secondary secondarily
        typical atypical brief short long prolonged single new another further more any recurrent
        repetitive continuous ongoing rhythmic evolving clear obvious definite confirmed true real
        positive first second third x s sec secs seconds min mins minutes hz b c type number nr
        activity pattern patterns discharge discharges event events episode episodes run cluster
        period segment state rhythm mark marker label annotation evidence sign signs baby patient
        has had having yes"""
    )
)
# After the word for a seizure, they go on to describe it.
CONNECTIVES = LAST_WORD_ENDS | _words(
    """in on at from with without no not during while after following by for near then arising
    originating involving spreading spreads spread migrating lasting lasted continues continuing
    evolves seen noted observed recorded present marked captured treated obscured maximal mit avec
    ohne sans"""
)
DENIALS = _words(
    """no non not without never nil none neither nor zero 0 false rejected denies cannot kein keine
    keinen nicht ohne pas sans aucune ei geen sin sem nessuna ingen inget нет без"""
)
# Before the word for a seizure, they make the label one about another time or thing.
BEFORE_ANOTHER_THING = _words(
    """anti post pre inter peri pseudo after before since following between prior previous history
    hx risk mimics mimicking simulating prevent"""
)
# And these do so after it.
AFTER_ANOTHER_THING = _words(
    """medication medications medicine med meds drug drugs prophylaxis treatment therapy dose
    precautions protocol burden mimic mimics risk history threshold monitoring screening watch"""
)
TREATMENTS = _words(
    """given dose bolus load loading loaded infusion mg medication phenobarbital phenobarbitone
    phenobarb phenytoin fosphenytoin levetiracetam keppra midazolam lorazepam diazepam lidocaine
    anticonvulsant"""
)
ARTEFACTS = _words(
    """artefact artefacts artifact artifacts artefactual artifactual artefakt artefakte artefacto
    artefatto artf noise interference"""
)
# What else people mark in an EEG, with the Temple University corpus's codes.
OTHER_EVENTS = (
    ARTEFACTS
    | TREATMENTS
    | _words(
        """eye eyes blink blinks blinking movement movements moving muscle emg ecg ekg chewing
        sucking hiccup hiccups patting rocking handling care cares feeding feed crying suction
        suctioning nappy diaper sleep asleep awake wake arousal electrode impedance calibration bad
        photic hyperventilation stimulus stimulation spike spikes sharp slowing suppression burst
        jitteriness tremor shivering pnes nesz eyem eybl musc elpp elec chew shiv spsw gped pled"""
    )
)
