"""Goh's eigenmatrix method: recognise spikes by templates of amplitude and lag on every electrode.

The chapter's own method is in these files, best read in this order:

1. `detector` filters the traces and finds the peaks beyond a threshold on each electrode.
2. `calibration` finds each neuron's answers to its stimuli, and `mean_spikes` averages them.
3. `templates` reduces each mean to an amplitude and a lag an electrode.
4. `events` gathers the peaks of one moment into a matrix of the same form.
5. `plain_loop` subtracts templates from an event until the blank one wins.

`steps` offers these stages one call at a time, and `mea_lab.methods.eigenmatrix` runs them in one
pass. The rest is ours:

- `pulse_error` and `pulse_search` are the default matching, which also uses the lags. `matcher`
  hands each event to them or to the plain loop.
- `pooling` averages neighbouring electrodes when spikes are faint, and `retuning` fits the
  templates and the detector to the recording that is to be sorted.
- `unit_templates` makes templates from sorted units, and `template_checks` names their faults.
- `online` matches the samples as they arrive.
"""
