import java.io.File;
import org.semanticweb.HermiT.Reasoner;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.model.OWLOntology;

/** Prints a line for each file: "inconsistent", or in pairs each class or object property and one that it is below. */
public class HierarchyOracle {
    public static void main(String[] paths) throws Exception {
        for (String path : paths) {
            OWLOntology ontology = OWLManager.createOWLOntologyManager().loadOntologyFromOntologyDocument(new File(path));
            Reasoner reasoner = new Reasoner(ontology);
            System.out.println(reasoner.isConsistent() ? subsumptions(ontology, reasoner) : "inconsistent");
        }
    }

    /** Each is a test of its own, which leaves out the short cuts of classification. */
    static String subsumptions(OWLOntology ontology, Reasoner reasoner) {
        var factory = ontology.getOWLOntologyManager().getOWLDataFactory();
        var classes = ontology.getClassesInSignature();
        classes.add(factory.getOWLThing());
        classes.add(factory.getOWLNothing());
        StringBuilder line = new StringBuilder();
        for (var part : classes) {
            for (var whole : classes) {
                if (!reasoner.isSatisfiable(factory.getOWLObjectIntersectionOf(part, whole.getObjectComplementOf()))) {
                    line.append(part.getIRI().toQuotedString() + "," + whole.getIRI().toQuotedString() + " ");
                }
            }
        }
        for (var part : ontology.getObjectPropertiesInSignature()) {
            for (var whole : ontology.getObjectPropertiesInSignature()) {
                if (reasoner.isEntailed(factory.getOWLSubObjectPropertyOfAxiom(part, whole))) {
                    line.append(part + "," + whole + " ");
                }
            }
        }
        return line.toString();
    }
}
