# The models for the two tasks of Schraudolph and Kamenetsky.

MODEL_TARGETS += model-paper model-boundary
.PHONY: model-paper model-boundary

PAPER_DATA := out/training/paper
BOUNDARY_DATA := out/training/boundary

# Objects of both colours that cross the border teach the bias to read the gray.
model-paper: build
	rm -rf $(PAPER_DATA)
	bin/isingd synth --out $(PAPER_DATA) --seed 1 --count 120 --preset clean --size 96 --effect pink=4:7
	bin/isingd synth --out $(PAPER_DATA) --seed 2 --count 50 --preset clean --size 96 --effect pink=4:7 --objects black
	bin/isingd synth --out $(PAPER_DATA) --seed 3 --count 80 --preset paper
	bin/isingd train --input $(PAPER_DATA)/input --truth $(PAPER_DATA)/truth --model models/start/paper.json --out models/shipped/paper.json \
		--patch 0 --boundary-loss 1 --finish relative --description 'The four-parameter model of Schraudolph and Kamenetsky, for their correlated noise'

model-boundary: SYNTH = bin/isingd synth --out $(BOUNDARY_DATA) --preset boundary
model-boundary: build
	rm -rf $(BOUNDARY_DATA)
	$(SYNTH) --seed 1 --count 150 --effect pink=4:11
	$(SYNTH) --seed 2 --count 30 --effect pink=3:9,pink-blur=0.7:1.6
	$(SYNTH) --seed 3 --count 50 --effect pink=0,black=0.4,white=0.6,gaussian=0.1:1.5
	$(SYNTH) --seed 4 --count 20 --effect pink=0,impulse=0:0.6
	$(SYNTH) --seed 5 --count 30 --effect pink=0,black=0.2,white=0.8,blur=0:3,gaussian=0:0.1
	$(SYNTH) --seed 6 --count 20 --effect pink=1:5,blur=0.5:2
	bin/isingd train --input $(BOUNDARY_DATA)/input --truth $(BOUNDARY_DATA)/truth --model models/start/boundary.json --out models/shipped/boundary.json \
		--finish pixels --sample 3000000 --description 'One boundary that separates two pixels on the border, under heavy noise'
