.PHONY: bench-speed bench-document

# SECTIONS picks some of the tables, such as "families blur". SCANS may name a
# folder of real pages, which gets a row of its own in the table "document".
bench-speed: build
	@mkdir -p out
	$(GO) run ./bench/speed -plot out/growth.svg -scans '$(SCANS)' $(SECTIONS)

bench-document: build
	$(GO) run ./bench/speed -scans '$(SCANS)' document
