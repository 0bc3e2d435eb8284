from cotside_hil.rig.lsl import keep_lsl_to_this_machine

keep_lsl_to_this_machine()
